"""Tables for a terminal. Rich's want all rows first, and cut cells short. These stream, and never split a word."""

import os
import sys
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import IO, Any

_GAP = "  "
_LEAST_PROSE = 24
_MILLIMETRES = 3  # The most decimals of a length in metres.


def terminal_width(stream: IO[str]) -> int:
    """Unlimited, unless the stream is a terminal or a table was asked for with COLUMNS set."""
    asked = os.environ.get("COLUMNS", "")
    if asked.isdecimal() and int(asked) and (stream.isatty() or stream is sys.stdout):
        return int(asked)
    return (os.get_terminal_size(stream.fileno()).columns or 80) if stream.isatty() else sys.maxsize


def wrap(text: str, width: int) -> list[str]:
    if len(text) <= width:
        return [text]
    return textwrap.wrap(text, max(width, 1), break_long_words=False, break_on_hyphens=False)


def _decimals_for_size(values: Sequence[Any]) -> int:
    """Choose the decimals that suit the largest of some lengths in metres."""
    largest = max((abs(value) for value in values if isinstance(value, float)), default=0.0)
    if largest >= 1000:
        return 0
    if largest >= 100:
        return 1
    return 2 if largest >= 1 else _MILLIMETRES


def _decimals_of_range(values: Sequence[Any]) -> int:
    """Choose decimals that also keep different ranges apart, as those of short bins far away."""
    ranges = {value for value in values if isinstance(value, float)}
    for decimals in range(_decimals_for_size(values), _MILLIMETRES):
        if len({round(value, decimals) for value in ranges}) == len(ranges):
            return decimals
    return _MILLIMETRES


def _number_format(column: str, values: Sequence[Any]) -> str:
    """Choose the format of a column's numbers, by the unit that ends its name."""
    if column.endswith("_db"):
        return ".2f"
    if column.endswith("range_m"):
        return f".{_decimals_of_range(values)}f"
    if column.endswith("_m"):
        return f".{max(0, _decimals_for_size(values) - 1)}f"
    if column == "time_s":  # It may count from 1970.
        return ".3f"
    if column in ("latitude", "longitude"):
        return ".5f"  # About a metre.
    return ".4g"


def _shown(value: Any, number_format: str) -> str:
    if isinstance(value, float):
        return format(value, number_format)
    return "-" if value is None else str(value)


class TextTable:
    """A last column of text wraps between words. Columns move closer to fit, or else go on a further line."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._widths: list[int] = []

    def lines(self, columns: Sequence[str], values: Sequence[Sequence[Any]]) -> Iterator[str]:
        """Lay out further rows. The first call also gives the headings."""
        by_column = list(zip(*values, strict=True))
        formats = [_number_format(column, [row[index] for row in values]) for index, column in enumerate(columns)]
        rows = [[_shown(value, form) for value, form in zip(row, formats, strict=True)] for row in values]
        if not self._widths:
            rows.insert(0, list(columns))
        needed = (max(map(len, cells)) for cells in zip(*rows, strict=True))
        self._widths = [max(pair) for pair in zip_longest(self._widths, needed, fillvalue=0)]
        is_text = [any(isinstance(value, str) for value in column) for column in by_column]
        for row in rows:
            yield from self._laid_out(row, is_text)

    def _gap(self) -> str:
        """The space between columns. It is narrow only where that makes them fit on one line."""
        filled, gaps = sum(self._widths), len(self._widths) - 1
        fits_narrow = filled + gaps <= self._width
        fits_wide = filled + gaps * len(_GAP) <= self._width
        return " " if fits_narrow and not fits_wide else _GAP

    def _laid_out(self, row: Sequence[str], is_text: Sequence[bool]) -> Iterator[str]:
        gap = self._gap()
        line = ""
        for index, (cell, width) in enumerate(zip(row, self._widths, strict=True)):
            is_prose = is_text[index] and index == len(row) - 1
            least = width
            if is_prose:
                longest_word = max(map(len, cell.split()), default=0)
                least = min(width, max(_LEAST_PROSE, longest_word))
            if line.strip() and len(line) + least > self._width:
                yield line.rstrip()
                line = _GAP
            if is_prose:
                indent = " " * len(line)
                cell = f"\n{indent}".join(wrap(cell, self._width - len(line)))
            line += cell.ljust(width) if is_text[index] else cell.rjust(width)
            line += gap
        yield line.rstrip()
