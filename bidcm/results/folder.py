"""Writing several files so that a reader sees all the old ones or all the new."""

import json
import math
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from bidcm_fmu import __version__
from bidcm_fmu.errors import BadInput
from bidcm_fmu.files import replacing

Content: TypeAlias = bytes | str | Callable[[Path], object]
"""What a file holds, or a function that writes it to a path."""


def check_folder(folder: Path) -> None:
    """Refuse, before any long work, a folder that could not take the result."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise BadInput(f"cannot write to {folder}: {existing} is a file, not a folder")
    if not os.access(existing, os.W_OK):
        raise BadInput(f"cannot write to {folder}: permission denied")


def write_files(folder: Path, files: Mapping[str, Content]) -> None:
    """Every file is written in full before any takes its name, and Ctrl-C waits for the renaming."""
    check_folder(folder)
    for name in files:
        if (folder / name).is_dir():
            raise BadInput(f"cannot write {folder / name}: a folder has that name")
    with ExitStack() as scratches:
        for name, content in files.items():
            scratch = scratches.enter_context(replacing(folder / name))
            if callable(content):
                content(scratch)
            else:
                scratch.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        with _interrupts_held():
            scratches.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {n: signal.signal(n, lambda n, _: held.append(n)) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


def summary_json(format_version: int, content: Mapping[str, Any]) -> str:
    """Strict JSON, stamped with both versions. What is not finite becomes null."""
    stamped = {"format_version": format_version, "version": __version__, **content}
    return json.dumps(_plain(stamped), indent=1, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
