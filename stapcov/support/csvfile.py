"""The one reader of tables, as people, programs and spreadsheets save them.

It drops no row and shifts no column without a word: what it cannot read is an error that names the line, and what it
leaves out or has to guess is in the sheet's `notes`.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.sheets.headings import column_name, headed_layout, name_with_unit, numeric_layout
from stapcov.support.sheets.numerals import is_ambiguous, is_number, marks_shown, number
from stapcov.support.sheets.records import read_lines
from stapcov.support.sheets.rows import rows_of

# Codes that would lose something as numbers: +49, 007, and more digits than a float holds.
_CODE = re.compile(r"\+|0\d|\d{16}")


@dataclass(frozen=True)
class Column:
    """A column's heading as it is written, which may be empty, and its cells."""

    heading: str
    cells: Sequence[str]

    @property
    def name(self) -> str:
        """The heading in lower case, with underscores between its words and before its unit."""
        return name_with_unit(self.heading)

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))


@dataclass(frozen=True)
class Sheet:
    """A table of text.

    Attributes:
        lines: The line of the file on which each row stands.
        decimal_mark: A point or a comma. It gives 1,200 one meaning in the whole file.
        notes: Sentences for the user, on rows that were left out and on what was guessed.
    """

    columns: Sequence[Column]
    lines: Sequence[int]
    decimal_mark: str
    notes: Sequence[str]

    def has(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def column(self, name: str) -> Column:
        return self.columns[_index_of(name, [column.heading for column in self.columns])]

    def numbers(self, column: Column | str, may_be_blank: bool = False) -> Array:
        """A column, or the column of a name, as floats. A blank that is allowed is NaN."""
        if isinstance(column, str):
            column = self.column(column)
        values = np.empty(len(self.lines))
        for index, cell in enumerate(column.cells):
            value = number(cell, self.decimal_mark)
            if value is None or math.isinf(value) or (math.isnan(value) and not may_be_blank):
                raise StapcovError(
                    f"line {self.lines[index]}: {column.heading or 'a cell'} is '{cell}'. "
                    "Give a number there, or delete the line."
                )
            values[index] = value
        return values

    def carried(self, column: Column) -> Array:
        """A column that is only passed on: as floats if that loses nothing, and else as the text that it is."""
        values = [number(cell, self.decimal_mark) for cell in column.cells]
        if None in values or not all(map(self._is_plain, column.cells)):
            return np.array(column.cells, str)
        return np.array(values, float)

    def _is_plain(self, cell: str) -> bool:
        """Whether a cell that reads as a number or a blank is surely meant as one."""
        if _CODE.match(cell) or cell.isalpha():
            return False
        separators = set(cell) & set(".,' ")
        return separators <= {self.decimal_mark}


def _index_of(name: str, headings: Sequence[str]) -> int:
    """The column of a name. 'azimuth' wins over 'azimuth (deg)'."""
    for naming in (column_name, name_with_unit):
        names = [naming(heading) for heading in headings]
        if name in names:
            return names.index(name)
    raise StapcovError(f"it has no column {name}. Add one.")


def _require_distinct(headings: Sequence[str]) -> None:
    names = [column_name(heading) for heading in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise StapcovError(f"it has two columns '{twice[0]}'. Keep one.")


def _decimal_mark(
    columns: Sequence[Column], needed: Sequence[Column], lines: Sequence[int], delimiter: str
) -> tuple[str, list[str]]:
    """The decimal mark that the needed columns show, or else the others; and a note if a value hangs on a guess."""
    marks = marks_shown(chain.from_iterable(column.cells for column in needed))
    marks = marks or marks_shown(chain.from_iterable(column.cells for column in columns))
    if len(marks) == 1:
        return marks[0], []
    ambiguous = [
        (line, cell) for column in needed for line, cell in zip(lines, column.cells, strict=True) if is_ambiguous(cell)
    ]
    has_commas = any("," in cell for _, cell in ambiguous)
    if not marks and not has_commas and delimiter != ";":
        return ".", []
    guess = "," if has_commas and delimiter != "," else "."
    mark = marks[0] if marks else guess
    return mark, [
        f"line {line}: '{cell}' is read as {number(cell, mark):g}, though the file shows no one decimal mark."
        for line, cell in ambiguous[:1]
    ]


def read_sheet(file: str, needed: Sequence[str] = ()) -> Sheet:
    """Read the table that has all `needed` headings, in any letter case and order.

    With none needed, it is a table of numbers that may lack headings.
    """
    lines = read_lines(file)
    if not any(line.strip() for line in lines):
        headed = f" Even a table with no row has its headings: {','.join(needed)}." if needed else ""
        raise StapcovError(f"it is empty. Check what wrote it.{headed}")
    layout = headed_layout(lines, needed) if needed else numeric_layout(lines)
    _require_distinct(layout.headings)
    rows = rows_of(lines, layout, {_index_of(name, layout.headings) for name in needed})
    row_lines = [record.line for record in rows.records]
    columns = [
        Column(heading, [record.cells[index] for record in rows.records]) for index, heading in enumerate(rows.headings)
    ]
    numeric = [columns[_index_of(name, rows.headings)] for name in needed] or columns
    decimal_mark, mark_notes = _decimal_mark(columns, numeric, row_lines, layout.delimiter)
    return Sheet(columns, row_lines, decimal_mark, [*rows.notes, *mark_notes])
