"""A user's FMU for one of the vehicle's parts, and which of its variables stands for which of ours."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bidcm.reading.text import excerpt, identifier
from bidcm.vehicle.parts import PARTS
from bidcm_fmu.errors import BadInput, suggestion

_PART_NAMES = {
    spelling: part
    for part, model in PARTS.items()
    for spelling in (part, part.partition("_")[0], model.name.lower())
}


@dataclass(frozen=True)
class Replacement:
    path: str | os.PathLike[str]
    names: Mapping[str, str] = field(default_factory=dict)
    """Our name, then the FMU's. "none" leaves a signal unconnected, and a number holds an output there."""
    values: Mapping[str, object] = field(default_factory=dict)
    """For the FMU's own parameters and inputs, by its own names."""

    @property
    def file_name(self) -> str:
        return Path(self.path).name


def part_named(text: str) -> str:
    """The key in PARTS for "motor_drive", "motor" or "MotorDrive"."""
    if identifier(text) not in _PART_NAMES:
        hint = suggestion(text, PARTS) or f"; the parts are {', '.join(PARTS)}"
        raise BadInput(f"the vehicle has no part {excerpt(text)}{hint}")
    return _PART_NAMES[identifier(text)]


def replacements_of(given: Mapping[str, Replacement | str | os.PathLike[str]]) -> dict[str, Replacement]:
    return {
        part_named(part): fmu if isinstance(fmu, Replacement) else Replacement(fmu)
        for part, fmu in given.items()
    }


def parse_replacements(
    fmus: Iterable[str], mappings: Iterable[str], settings: Iterable[str]
) -> dict[str, Replacement]:
    """From --replace PART=FILE, --map [PART.]OURS=THEIRS and --set PART.THEIRS=VALUE."""
    paths: dict[str, str] = {}
    for name, path in (_pair("--replace", text, "PART=FILE.fmu") for text in fmus):
        if paths.setdefault(part_named(name), path) != path:
            raise BadInput(f"--replace names two FMUs for the {part_named(name)}; give one")
    names = _by_part("--map", mappings, "PART.OURS=THEIRS", paths)
    values = _by_part("--set", settings, "PART.NAME=VALUE", paths)
    return {
        part: Replacement(Path(path).expanduser(), names[part], values[part]) for part, path in paths.items()
    }


def _by_part(
    option: str, texts: Iterable[str], form: str, paths: Mapping[str, str]
) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {part: {} for part in paths}
    for text in texts:
        key, value = _pair(option, text, form)
        prefix, dot, name = key.partition(".")
        if not dot and len(paths) > 1:
            raise BadInput(f"{option} {excerpt(text)} must name its part, as {form}")
        part = part_named(prefix) if dot else next(iter(paths), "part")
        if part not in paths:
            raise BadInput(f"{option} {excerpt(text)} is for a replaced {part}, but --replace names none")
        found[part][name if dot else key] = value
    return found


def _pair(option: str, text: str, form: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not key.strip() or not value.strip():
        raise BadInput(f"{option} {excerpt(text)} must have the form {form}")
    return key.strip(), value.strip()
