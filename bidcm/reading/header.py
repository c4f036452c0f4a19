"""Finds a table's header and its delimiter, and says what each heading means."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bidcm.reading.text import identifier
from bidcm.reading.units import converts
from bidcm_fmu.errors import BadInput
from bidcm_fmu.table import Variable

MOST_TITLE_LINES = 100
MOST_HEADER_LENGTH = 20_000  # characters
MOST_HEADING_LENGTH = 100

_DELIMITERS = "\t;,| "
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{（]([^()\[\]{}]*)[)\]}）]")
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[/,]\s*|[\s_-]+")
_NUMERIC = re.compile(r"\s*[+−-]?[.,]?\d")


@dataclass(frozen=True)
class Column:
    """A column that a table may have."""

    name: str
    unit: str = ""
    """Numbers are converted to this."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other names, each with the unit that it implies, or ""."""
    required: bool = False
    variable: Variable | None = None
    """Gives the column its limits, and names for its values."""
    blanks: bool = False
    """An empty cell is read as NaN, not refused."""

    @classmethod
    def of(cls, variable: Variable) -> "Column":
        return cls(variable.name, variable.unit, variable=variable, blanks=True)


class Heading(NamedTuple):
    text: str
    column: Column | None
    unit: str


class Header(NamedTuple):
    line: int
    """Counted from 1."""
    delimiter: str
    headings: list[Heading]


def find_header(lines: Sequence[str], columns: Sequence[Column]) -> Header:
    """The line and delimiter that name the most columns; of equals, one that has numbers below it."""
    names = {
        _squeezed(name): (column, unit)
        for column in columns
        for name, unit in {column.name: "", **column.aliases}.items()
    }
    filled = [(n, line) for n, line in enumerate(lines[:MOST_TITLE_LINES], 1) if re.search(r"\w", line)]
    if not filled:
        raise BadInput("the file is empty")
    candidates = []
    for (number, line), (_, below) in zip(filled, [*filled[1:], (0, "")], strict=True):
        for delimiter in _DELIMITERS:
            cells = _cells(line.lstrip("#%"), delimiter)
            if delimiter == "\t" and len(cells) == 1:
                cells = _split_in_two(cells[0], names)
            headings = [_heading(cell, names) for cell in cells]
            named = sum(heading.column is not None for heading in headings)
            if delimiter == " " and named < len(cells):  # a title, or one heading of several words
                continue
            numbers = sum(bool(_NUMERIC.match(cell)) for cell in _cells(below, delimiter))
            rank = (named, min(numbers, len(cells)), -number)
            candidates.append((rank, Header(number, delimiter, headings)))
    return max(candidates, key=lambda candidate: candidate[0])[1]


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's trimmed cells, after the index of the line where it ends."""
    trimmed = (line.strip() if delimiter == " " else line for line in lines)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num - 1, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise BadInput("a cell is far too long; is a closing quotation mark missing?") from error


def without_unit(text: str) -> str:
    bracketed = _BRACKETED.fullmatch(text)
    return bracketed[1] if bracketed else text


def _cells(line: str, delimiter: str) -> list[str]:
    return next(split_rows([line[:MOST_HEADER_LENGTH]], delimiter))[1]


def _split_in_two(text: str, names: Mapping[str, tuple[Column, str]]) -> list[str]:
    """Some of the EPA's files have a space between their two headings, above rows with tabs."""
    for gap in re.finditer(" +", text[: 2 * MOST_HEADING_LENGTH]):
        halves = [text[: gap.start()], text[gap.end() :]]
        if all(_heading(half, names).column for half in halves):
            return halves
    return [text]


def _squeezed(name: str) -> str:
    return identifier(name).replace("_", "").strip(":*")


def _heading(text: str, names: Mapping[str, tuple[Column, str]]) -> Heading:
    """Reads `time`, `Time (ms)`, `time [ms]`, `time_ms`, `time / ms` and `time in ms`."""
    if len(text) > MOST_HEADING_LENGTH:
        return Heading(text, None, "")
    bracketed = _BRACKETED.fullmatch(text)
    name, unit = bracketed.groups() if bracketed else (text, "")
    if _squeezed(name) in names:
        column, implied = names[_squeezed(name)]
        return Heading(text, column, unit.strip() or implied)
    for gap in _BEFORE_UNIT.finditer(text):
        name, unit = _squeezed(text[: gap.start()]), text[gap.end() :]
        if name in names and not unit.isdigit() and converts(unit, names[name][0].unit):
            return Heading(text, names[name][0], unit)
    return Heading(text, None, "")
