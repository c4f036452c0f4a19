"""Writes the variable reference: `python -m bidcm_fmu.export.docs docs/variables`."""

import sys
from pathlib import Path

from bidcm_fmu.catalogue import load_model, model_names
from bidcm_fmu.export.reference import duration, markdown_page
from bidcm_fmu.files import write_atomically

COMMAND = "python -m bidcm_fmu.export.docs docs/variables"


def reference_pages() -> dict[str, str]:
    """A page for each model and an index, by file name."""
    models = [load_model(name) for name in model_names()]
    index = [
        "# Variables",
        "",
        "Units are SI, with temperatures in degC. Each FMU holds its own page as `documentation/index.html`.",
        f"These pages are generated from the models' tables by `{COMMAND}`.",
        "",
        "| Model | Tick | What it is |",
        "|---|---|---|",
        *(f"| [{m.name}]({m.name}.md) | {duration(m.tick)} | {m.description} |" for m in models),
    ]
    return {"README.md": "\n".join(index) + "\n"} | {f"{m.name}.md": markdown_page(m) for m in models}


if __name__ == "__main__":
    for file_name, page in reference_pages().items():
        write_atomically(Path(sys.argv[1], file_name), page.encode())
