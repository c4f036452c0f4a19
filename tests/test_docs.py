"""The manual's links lead somewhere, and its examples run."""

import re
import subprocess
import sys

import pytest

from support import ROOT, bidcm

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked = {PAGES[0]}
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
            linked.add(target)
    assert linked >= {*PAGES, *(ROOT / "docs/images").iterdir()}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_the_python_examples_run(page, tmp_path):
    script = tmp_path / "example.py"
    script.write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_the_example_files_run(tmp_path):
    files = ["mine.toml", "values.toml", "loads.csv"]
    texts = [*blocks(ROOT / "docs/scenarios.md", "toml"), *blocks(ROOT / "docs/tables.md", "csv")]
    for name, text in zip(files, texts, strict=True):
        (tmp_path / name).write_text(text, encoding="utf-8")
    for arguments in (["mine.toml"], ["loads.csv", "--parameters", "values.toml"]):
        done = bidcm("run", *arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
