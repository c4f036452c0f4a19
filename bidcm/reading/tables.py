"""Tables of numbers, as people and spreadsheets save them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bidcm.reading.header import Column, Header, Heading, find_header, split_rows, without_unit
from bidcm.reading.numbers import NotANumber, Notation
from bidcm.reading.text import MEGABYTE, Source, Upload, excerpt, identifier, located, name_of, read_text
from bidcm.reading.units import Conversion, conversion, converts
from bidcm_fmu.errors import BadInput, suggestion

__all__ = ["TIME", "Column", "Table", "Upload", "read_table"]

MOST_BYTES = 32 * MEGABYTE
MOST_LINES = 1_000_000

TIME = Column("time", "s", {"t": ""}, required=True)
"""A column of this name must not run backwards."""

# A spreadsheet's #N/A, #DIV/0! or ##### is a broken cell, and must not hide its row.
_COMMENT = re.compile(r"\s*#(?!(N/?[AVB]|[A-Z¡¿][A-Z/0]*[!?]|#+)\s*[,;\t|])")
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "description"}


@dataclass(frozen=True)
class Table:
    name: str
    columns: dict[str, np.ndarray]
    """The columns that the file has, as floats in their Column's unit."""
    units: dict[str, str]
    """The unit that the file gave each, or "" where it gave none and nothing was converted."""
    lines: list[int]
    """Each row's line in the file."""

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def place(self, row: int) -> str:
        """Where a row is, to begin a message."""
        return f"{self.name}, line {self.lines[row]}"


def read_table(source: Source, columns: Sequence[Column], *, ignore_unknown: bool = False) -> Table:
    """Read any of `columns`. Other columns are refused, unless they are remarks or `ignore_unknown`.

    An optional column that allows no blanks, and is all blank, counts as absent.
    """
    name, lines = name_of(source), read_text(source, MOST_BYTES).rstrip().split("\n")
    with located(name):
        if len(lines) > MOST_LINES:
            raise BadInput(f"the file has {len(lines):,} lines; the limit is {MOST_LINES:,}")
        header = find_header(lines, columns)
        numbers, rows = _body(lines, header)
    with located(f"{name}, line {header.line}"):
        _check_headings(header.headings, columns, ignore_unknown)
        headings = header.headings
        if rows and _gives_units(rows[0], headings):
            units = zip(headings, rows.pop(0), strict=False)
            headings = [heading._replace(unit=unit.strip("[]()-") or heading.unit) for heading, unit in units]
            del numbers[0]
        if not rows:
            raise BadInput("there are no rows below the header")
    table = Table(name, {}, {}, numbers)
    _check_widths(table, rows, header)

    used = [
        (index, heading, column)
        for index, heading in enumerate(headings)
        if (column := heading.column)
        and (column.required or column.blanks or any(row[index] for row in rows))
    ]
    # Semicolons usually go with decimal commas, so there 1.500 proves nothing.
    usual_decimal = "" if header.delimiter == ";" else "."
    notation = Notation.shown_by({row[index] for row in rows for index, _, _ in used}, usual_decimal)
    for index, heading, column in used:
        with located(f"{name}, line {header.line}: {excerpt(heading.text)}"):
            convert = conversion(heading.unit, column.unit) if heading.unit else Conversion()
        cells = [row[index] for row in rows]
        table.columns[column.name] = _read_cells(table, cells, column, notation, convert)
        table.units[column.name] = heading.unit or _unit_in(cells[0], notation)
    if TIME.name in table:
        _check_order(table)
    return table


def _body(lines: Sequence[str], header: Header) -> tuple[list[int], list[list[str]]]:
    """The rows below the header, filled out to its width, and their line numbers."""
    numbers, rows, texts = [], [], [heading.text for heading in header.headings]
    body = ["" if _COMMENT.match(line) else line for line in lines[header.line :]]
    for index, cells in split_rows(body, header.delimiter):
        if any(cells) and cells != texts:
            numbers.append(header.line + index + 1)
            rows.append(cells + [""] * (len(texts) - len(cells)))
    return numbers, rows


def _check_headings(headings: Sequence[Heading], columns: Sequence[Column], ignore_unknown: bool) -> None:
    found = [heading.column.name for heading in headings if heading.column]
    missing = [column.name for column in columns if column.required and column.name not in found]
    unknown = [h.text for h in headings if h.text and not h.column and identifier(h.text) not in _REMARKS]
    names = [column.name for column in columns]
    for text in unknown:
        hint = suggestion(identifier(without_unit(text)), missing if ignore_unknown else names)
        if hint or (not missing and not ignore_unknown):
            hint = hint or f"; the columns may be {', '.join(names)}"
            raise BadInput(f"unknown column {excerpt(text)}{hint}")
    if missing:
        line = excerpt(", ".join(heading.text for heading in headings), 80)
        raise BadInput(f"the header must name a {missing[0]} column, but reads {line}")
    for name in found:
        if found.count(name) > 1:
            raise BadInput(f"there are two {name} columns; remove one")


def _gives_units(cells: Sequence[str], headings: Sequence[Heading]) -> bool:
    """Measurement tools put the units in a row of their own."""
    return set(cells) <= {"-", ""} or any(
        heading.column
        and heading.column.unit not in ("", "1")
        and converts(cell.strip("[]()"), heading.column.unit)
        for cell, heading in zip(cells, headings, strict=False)
    )


def _check_widths(table: Table, rows: Sequence[Sequence[str]], header: Header) -> None:
    width = max(index for index, heading in enumerate(header.headings, 1) if heading.text)
    for row, cells in enumerate(rows):
        if any(cells[width:]):
            hint = "; with decimal commas, separate the cells by semicolons" * (header.delimiter == ",")
            raise BadInput(f"{table.place(row)}: the row has more cells than the header's {width}{hint}")
    for index, heading in enumerate(header.headings[1:width], 1):  # the first may be a data frame's index
        if not heading.text and any(cells[index] for cells in rows):
            raise BadInput(f"{table.name}, line {header.line}: column {index + 1} has values but no name")


def _read_cells(
    table: Table, cells: list[str], column: Column, notation: Notation, convert: Conversion
) -> np.ndarray:
    values = {}
    for cell in dict.fromkeys(cells):
        try:
            values[cell] = _read_cell(cell, column, notation, convert)
        except BadInput as error:
            cause = str(error) if str(error).startswith(column.name) else f"{column.name}: {error}"
            raise BadInput(f"{table.place(cells.index(cell))}: {cause}") from error
    return np.array([values[cell] for cell in cells], float)


def _read_cell(cell: str, column: Column, notation: Notation, convert: Conversion) -> float:
    if not cell:
        if column.blanks:
            return math.nan
        raise BadInput("the cell is empty")
    variable = column.variable
    try:
        number = notation.quantity(cell, column.unit, convert)
    except NotANumber:
        if variable is None or variable.type is float:
            raise
        try:
            return variable.check(cell)
        except BadInput as error:
            raise BadInput(f"{error}{suggestion(cell, variable.labels.values())}") from error
    if not math.isfinite(number):
        raise BadInput(f"{excerpt(cell)} is too large")
    return variable.check(number) if variable else number


def _unit_in(cell: str, notation: Notation) -> str:
    with suppress(NotANumber):
        return notation.read(cell)[1]
    return ""


def _check_order(table: Table) -> None:
    time = table[TIME.name]
    for row in np.flatnonzero(np.diff(time) < 0)[:1] + 1:
        raise BadInput(
            f"{table.place(row)}: time runs backwards, from {time[row - 1]:g} s to {time[row]:g} s;"
            " correct it, or sort the rows by time"
        )
