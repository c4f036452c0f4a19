"""Versioned TOML files, with the slips that editors and habit put into them."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, Self, TypeVar

import pydantic

from bidcm.reading.text import MEGABYTE, Source, excerpt, identifier, located, name_of, read_text
from bidcm_fmu.errors import BadInput, suggestion

MOST_BYTES = 2 * MEGABYTE

_TYPOGRAPHY = str.maketrans("“”„‘’−\u00a0\u202f", '"""\'\'-  ')
_REPAIRS = (
    (r"(?i)(=\s*)(true|false)\b", lambda found: found[0].lower()),
    (r"(=\s*[+-]?)(\.\d)", r"\g<1>0\2"),
    (r"(?m)(=\s*[+-]?\d+\.)(?=\s*(#|$))", r"\g<1>0"),
)
_EXPECTED = {
    "model": "a table",
    "dict": "a table",
    "list": "a list",
    "string": "text",
    "bool": "true or false",
}


class Schema(pydantic.BaseModel):
    """A TOML table with known keys. A list of one may be written as its only item, and in the singular."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _tidy(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        tidied = {}
        for written, value in table.items():
            key = f"{written}s" if f"{written}s" in fields and written not in fields else written
            if key in tidied:
                raise BadInput(f"use either {key[:-1]} or {key}, not both")
            if key not in fields and cls.model_config["extra"] == "forbid":
                hint = suggestion(key, fields) or f"; the keys are {', '.join(fields)}"
                raise BadInput(f"unknown key {excerpt(key)}{hint}")
            wants_list = key in fields and getattr(fields[key].annotation, "__origin__", None) is list
            tidied[key] = [value] if wants_list and not isinstance(value, list) else value
        return tidied

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(table)
        except pydantic.ValidationError as error:
            raise BadInput(_in_words(error.errors()[0])) from error


S = TypeVar("S", bound=Schema)


def read_toml(source: Source, schema: type[S], newest_version: int) -> S:
    """Keys may have any letter case. `format_version` is checked here, and is no part of `schema`."""
    text = read_text(source, MOST_BYTES)
    with located(name_of(source)):
        table = _with_plain_keys(_parse(text))
        version = str(table.pop("format_version", 1)).removesuffix(".0")
        if not version.isdecimal() or int(version) < 1:
            raise BadInput(f"format_version is {excerpt(version)}, but must be a whole number from 1")
        if int(version) > newest_version:
            raise BadInput(
                f"format_version is {version}, but this bidcm reads up to {newest_version}; upgrade it"
            )
        return schema.parse(table)


def _parse(text: str) -> dict[str, Any]:
    """Only a line that TOML refuses is repaired, so valid text is never touched."""
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except (RecursionError, ValueError) as error:
            where = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", str(error))
            if where is None:
                raise BadInput("this is not valid TOML: a value is too long or too deeply nested") from error
            index = int(where[1] or len(lines)) - 1
            line = lines[index]
            lines[index] = _repaired(line)
            if lines[index] == line:
                cause = str(error)[: where.start()].lower()
                raise BadInput(
                    f"line {index + 1}: {cause} in {excerpt(line.strip())}{_advice(line)}"
                ) from error


def _repaired(line: str) -> str:
    line = line.translate(_TYPOGRAPHY)
    for pattern, replacement in _REPAIRS:
        line = re.sub(pattern, replacement, line)
    return line


def _advice(line: str) -> str:
    if re.search(r"=\s*[+-]?\d+,\d", line):
        return "; write numbers with a decimal point and no commas"
    if re.search(r"=\s*[^\s\"'\[{][^#]*[^\W\d_]|=.*%", line):
        return '; put text, and numbers with units, in quotes: "60 ms"'
    return ""


def _with_plain_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_plain_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    plain = {}
    for key, item in value.items():
        if identifier(key) in plain:
            raise BadInput(f"{identifier(key)} is given twice")
        plain[identifier(key)] = _with_plain_keys(item)
    return plain


def _in_words(error: Mapping[str, Any]) -> str:
    """Pydantic's ("checks", 2, "max") becomes "check 3: max"."""
    steps: list[str] = []
    for step in error["loc"]:
        steps.append(f"{steps.pop().removesuffix('s')} {step + 1}" if isinstance(step, int) else step)
    place, kind = ": ".join(steps), error["type"].split("_")[0]
    if kind == "missing":
        return f"{place} is missing"
    if kind in _EXPECTED:
        return f"{place} is {excerpt(str(error['input']))}, but must be {_EXPECTED[kind]}"
    cause = error.get("ctx", {}).get("error", error["msg"])
    return f"{place}: {cause}" if place else str(cause)
