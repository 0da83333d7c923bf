"""From a text file to records: its lines, each split into cells."""

import csv
import io
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from stapcov.support.errors import STANDARD_INPUT, StapcovError
from stapcov.support.sheets.numerals import is_number
from stapcov.support.text import decode

COMMENT_MARKS = ("#", "%")
SPACES = " "  # As a delimiter, it stands for any run of spaces and tabs.


class Record(NamedTuple):
    """The cells of one row, and the lines of the file on which it starts and ends. Lines count from 1."""

    line: int
    last_line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The count of its cells, without empty ones at its end."""
        width = len(self.cells)
        while not self.cells[width - 1]:
            width -= 1
        return width

    @property
    def is_marked(self) -> bool:
        """Whether it starts as a comment does."""
        return self.cells[0].startswith(COMMENT_MARKS)

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))


def read_lines(file: str) -> list[str]:
    """The lines of a file or of standard input, each with its ending."""
    try:
        raw = sys.stdin.buffer.read() if file == STANDARD_INPUT else Path(file).read_bytes()
    except OSError as error:
        raise StapcovError(f"cannot be read: {error.strerror}. Check the path.") from None
    try:
        text = decode(raw)
    except UnicodeError:
        text = "\0"
    if re.search("[\udc80-\udcff]", text):  # These bytes are no UTF-8.
        text = raw.decode("cp1252", "replace")
    if "\0" in text or raw.startswith(b"PK\3\4"):
        raise StapcovError("this is not a text file. Save it as CSV.")
    text = text.rstrip("\x1a").replace("\ufeff", "")
    return list(io.StringIO(text, newline=""))


def _single_spaced(line: str) -> str:
    """A line of aligned columns, with spaces as its only delimiter."""
    return line.replace("\t", " ").strip() + "\n"


def split_records(lines: Sequence[str], delimiter: str, skipped: int = 0) -> Iterator[Record]:
    """The records that hold anything, after the first `skipped` lines."""
    rest = (lines[index] for index in range(skipped, len(lines)))
    source = map(_single_spaced, rest) if delimiter == SPACES else rest
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    first_line = skipped + 1
    try:
        for written in reader:
            cells = [cell.strip() for cell in written]
            last_line = skipped + reader.line_num
            if any(cells):
                yield Record(first_line, last_line, cells)
            first_line = last_line + 1
    except csv.Error as error:
        raise StapcovError(f"line {first_line} is not CSV ({error}). Check its quotes.") from None


def require_closed_quotes(record: Record, lines: Sequence[str], delimiter: str) -> None:
    """Refuse a record in which a stray quote has swallowed rows. A cell of several lines of text is in order."""
    if record.last_line == record.line:
        return
    written = lines[record.line - 1 : record.last_line]
    unquoted = [line.replace('"', "") for line in written]
    full_rows = [
        piece for piece in split_records(unquoted, delimiter) if piece.has_number and len(piece.cells) >= record.width
    ]
    never_closed = "".join(written).count('"') % 2 == 1
    if never_closed or len(full_rows) > 1:
        raise StapcovError(
            f"line {record.line} opens a quote that swallows the lines up to {record.last_line}. "
            "Close that quote, or delete it."
        )
