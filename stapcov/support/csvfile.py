"""Reading CSV as people and spreadsheets save it."""

import csv
import io
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stapcov.support.errors import STANDARD_INPUT, StapcovError
from stapcov.support.text import decode

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES = 50
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_FRACTION = r"\D?(0[{0}]\d+|\d+[{0}](\d\d?|\d{{4,}}))"  # One whose mark cannot be a thousands separator.
_BLANKS = ("", "nan", "na", "n/a", "null", "none", "-")
Line = tuple[int, list[str]]


def _text(file: str) -> str:
    try:
        raw = sys.stdin.buffer.read() if file == STANDARD_INPUT else Path(file).read_bytes()
    except OSError as error:
        raise StapcovError(f"cannot be read: {error.strerror}. Check the path.") from None
    try:
        text = decode(raw)
        text = raw.decode("cp1252", "replace") if re.search("[\udc80-\udcff]", text) else text
    except UnicodeError:
        text = "\0"
    if "\0" in text or raw.startswith(b"PK\3\4"):
        raise StapcovError("this is not a text file. Save it as CSV.")
    return text.rstrip("\x1a").replace("\ufeff", "")


def _split(text: str, delimiter: str) -> list[Line]:
    """The lines that hold anything, with their numbers."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise StapcovError(f"line {reader.line_num} is not CSV ({error}). Check its quotes.") from None
    return [(number, cells) for number, cells in lines if any(cells)]


def column_name(heading: str) -> str:
    """'Range Bin' and '# range-bin' are ``range_bin``."""
    return re.sub(r"[\s_-]+", "_", heading.lstrip("#% ").strip().lower())


def number(cell: str) -> float | None:
    """NaN for a blank, and None for text. A comma may be the decimal mark."""
    plain = cell.replace("\N{MINUS SIGN}", "-").removeprefix("'")
    if plain.lower() in _BLANKS:
        return float("nan")
    return float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else None


@dataclass(frozen=True)
class Sheet:
    """Columns of text by their headings, and the line of the file that each row stood on."""

    columns: dict[str, list[str]]
    lines: list[int]


def _sheet(headings: list[str], body: Sequence[Line]) -> Sheet:
    while not headings[-1]:
        headings = headings[:-1]
    names = [column_name(heading) for heading in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise StapcovError(f"it has two columns '{twice[0]}'. Keep one.")
    body = [(line, cells) for line, cells in body if cells[: len(headings)] != headings and cells[0][:1] != "#"]
    for line, cells in body:
        if any(cells[len(headings) :]):
            raise StapcovError(
                f"line {line} has {len(cells)} cells under {len(headings)} headings. With decimal commas, put "
                "semicolons between the cells."
            )
    rows = [cells + [""] * len(headings) for _, cells in body]
    columns = {heading or f"column_{index}": [row[index] for row in rows] for index, heading in enumerate(headings)}
    return Sheet(columns, [line for line, _ in body])


def read_sheet(file: str, needed: Sequence[str]) -> Sheet:
    """The table under the first line that has all `needed` headings, in any letter case and order."""
    text, nearest = _text(file), list[str]()
    for delimiter in _DELIMITERS:
        lines = _split(text, delimiter)
        for index, (_, cells) in enumerate(lines[:_MOST_TITLE_LINES]):
            names = list(map(column_name, cells))
            if set(needed) <= set(names):
                return _sheet(cells, lines[index + 1 :])
            nearest = max(nearest, names, key=lambda each: len(set(needed) & set(each)))
    lacking = ", ".join(name for name in needed if name not in nearest)
    has = f" It has {', '.join(nearest)}." if nearest else ""
    raise StapcovError(f"it has no column {lacking}.{has} Head its columns {','.join(needed)}, in any order.")


def _thousands(sheet: Sheet) -> str:
    """A pattern for whole numbers with separators. Those are any but the decimal mark, which the other cells show."""
    cells = [cell for column in sheet.columns.values() for cell in column]
    commas, points = (sum(bool(re.fullmatch(_FRACTION.format(mark), cell)) for cell in cells) for mark in ",.")
    return rf"[1-9]\d{{0,2}}([{'.' if commas > points else ','}'\u2019\s]\d{{3}})+"


def numbers(sheet: Sheet, heading: str, may_be_blank: bool = False, may_be_large: bool = False) -> list[float]:
    values, grouped = [], _thousands(sheet)
    for line, cell in zip(sheet.lines, sheet.columns[heading], strict=True):
        plain = re.sub(r"\D", "", cell) if may_be_large and re.fullmatch(grouped, cell) else cell
        if (value := number(plain)) is None or (value != value and not may_be_blank) or abs(value) == float("inf"):
            raise StapcovError(f"line {line}: {heading} is '{cell}'. Give a number there, or delete the line.")
        values.append(value)
    return values


def _is_number(cell: str) -> bool:
    return bool(cell) and number(cell) is not None


def _grid(text: str, delimiter: str) -> tuple[list[str], list[Line]]:
    """The headings, if there are any, and the lines from the first that holds a number."""
    lines = [(line, cells) for line, cells in _split(text, delimiter) if cells[0][:1] not in ("#", "%")]
    width = max((index + 1 for _, cells in lines for index, cell in enumerate(cells) if cell), default=0)
    first = next((at for at, (_, cells) in enumerate(lines) if any(map(_is_number, cells))), len(lines))
    return lines[first - 1][1][:width] if first else [], [(line, cells[:width]) for line, cells in lines[first:]]


def read_columns(file: str) -> tuple[list[str], list[list[float]]]:
    """The columns of numbers in a file that may lack headings: their `column_name`, and their rows."""
    text = _text(file)
    for delimiter in (";", "\t", "|", " ", ","):  # The comma is last, since it may be the decimal mark.
        headings, lines = _grid(re.sub(r" *, *", ",", text), delimiter)
        if lines and all(len(cells) > 1 for _, cells in lines):
            break
    if delimiter == "," and lines:
        whole = all(len(cells) <= 2 and re.fullmatch(r"\W?\d+(,\d+)?", ",".join(cells)) for _, cells in lines)
        if whole and (len(headings) == 1 or any(len(cells) == 1 for _, cells in lines)):
            lines = [(line, [",".join(cells)]) for line, cells in lines]
        elif whole and not headings and any(int(cells[1]) for _, cells in lines):
            raise StapcovError(
                "its commas may be decimal marks, or lie between two columns. Give each column a heading."
            )
    if not lines or len({len(cells) for _, cells in lines}) > 1:
        raise StapcovError("it is no table of numbers. Give each line the same count of them.")
    names = headings if len(headings) == len(lines[0][1]) else [""] * len(lines[0][1])
    kept = [index for index in range(len(names)) if any(_is_number(cells[index]) for _, cells in lines)]
    columns = {f"column {index + 1}": [cells[index] for _, cells in lines] for index in kept}
    sheet = Sheet(columns, [line for line, _ in lines])
    return [column_name(names[index]) for index in kept], [
        list(row) for row in zip(*(numbers(sheet, name) for name in columns), strict=True)
    ]
