"""Which of our source files a module depends on."""

import hashlib
import importlib.util
import re
import sys
from functools import cache
from pathlib import Path

# Our packages import each other only by absolute name, so their import lines are easy to find.
_IMPORT = re.compile(r"^\s*(?:from (bidcm_[\w.]+) import (\([^)]*\)|.*)|import (bidcm_[\w.]+))", re.MULTILINE)


def source_files(*modules: str) -> dict[str, Path]:
    """The files of `modules`, of their packages and of all of ours that they import, by module name."""
    found: dict[str, Path] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name and name not in found and (path := _file_of(name)):
            found[name] = path
            waiting += [name.rpartition(".")[0], *_imports(path)]
    return dict(sorted(found.items()))


def source_digest(*modules: str) -> str:
    digest = hashlib.sha256()
    for name, path in source_files(*modules).items():
        digest.update(f"{name}\0{_text(path)}\0".encode())
    return digest.hexdigest()


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _imports(path: Path) -> list[str]:
    names = []
    for package, members, module in _IMPORT.findall(_text(path)):
        names += [package or module, *(f"{package}.{member}" for member in re.findall(r"\w+", members))]
    return names


@cache
def _file_of(name: str) -> Path | None:
    """The source of a module, or None if the name is something inside a module."""
    parent, _, leaf = name.rpartition(".")
    if not parent:
        loaded = getattr(sys.modules.get(name), "__file__", None)
        origin = loaded or getattr(importlib.util.find_spec(name), "origin", None)
        return Path(origin) if origin else None
    package = _file_of(parent)
    if package is None or package.name != "__init__.py":
        return None
    # Matching the listing keeps the class Model from finding model.py where file names ignore case.
    entries = {entry.name: entry for entry in package.parent.iterdir()}
    if leaf in entries and (entries[leaf] / "__init__.py").is_file():
        return entries[leaf] / "__init__.py"
    return entries.get(f"{leaf}.py")
