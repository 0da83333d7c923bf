"""Tables for a terminal. Rich's want all rows first, and cut cells short. These stream, and never split a word."""

import os
import sys
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import IO, Any

_GAP = "  "
_LEAST_PROSE = 24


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


def _shown(column: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if column.endswith("_db") else f"{value:.0f}" if column.endswith("_m") else f"{value:.4g}"
    return "-" if value is None else str(value)


class Table:
    """A last column of text wraps between words. Columns move closer to fit, or else go on a further line."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._widths: list[int] = []

    def lines(self, columns: Sequence[str], values: Sequence[Sequence[Any]]) -> Iterator[str]:
        rows = [[_shown(column, value) for column, value in zip(columns, row, strict=True)] for row in values]
        if not self._widths:
            rows.insert(0, list(columns))
        needed = (max(map(len, cells)) for cells in zip(*rows, strict=True))
        self._widths = [max(pair) for pair in zip_longest(self._widths, needed, fillvalue=0)]
        is_text = [any(isinstance(value, str) for value in column) for column in zip(*values, strict=True)]
        gap = (
            " "
            if sum(self._widths) + len(columns) - 1 <= self._width < sum(self._widths) + 2 * len(columns) - 2
            else _GAP
        )
        for row in rows:
            line = ""
            for index, (cell, width, left) in enumerate(zip(row, self._widths, is_text, strict=True)):
                prose = left and index == len(row) - 1
                least = min(width, max([_LEAST_PROSE, *map(len, cell.split())])) if prose else width
                if line.strip() and len(line) + least > self._width:
                    yield line.rstrip()
                    line = _GAP
                if prose:
                    cell = f"\n{' ' * len(line)}".join(wrap(cell, self._width - len(line)))
                line += (cell.ljust(width) if left else cell.rjust(width)) + gap
            yield line.rstrip()
