"""Finding where a table starts: its headings, and the delimiter of its rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from stapcov.support.errors import StapcovError
from stapcov.support.sheets.numerals import is_number
from stapcov.support.sheets.records import COMMENT_MARKS, SPACES, Record, split_records

_DELIMITERS = (",", ";", "\t", "|", SPACES)
_COMMA_LAST = (";", "\t", "|", SPACES, ",")  # Without headings to go by, a comma may be the decimal mark.
_MOST_TITLE_LINES = 1000
_ROWS_TRIED = 20  # So many rows show the delimiter.
_BRACKETED = re.compile(r"(.+?)_?[(\[](.*)[)\]]")
# Units that add nothing to a column's name, since the column can have no other.
_IMPLIED_UNITS = re.compile(r"_?|°|deg(rees?)?|bins?|cycles(/|_per_|_a_)pulse")
_UNIT = re.compile(r"[(\[].*[)\]]|-?|wavelengths?|lambda|λ|pri|m")


class SheetLayout(NamedTuple):
    """How a table lies in its file.

    Attributes:
        headings: As they are written. The list is empty for a table that has none.
        delimiter: That of the rows.
        skipped: The count of lines above the first row.
    """

    headings: list[str]
    delimiter: str
    skipped: int


def column_name(heading: str) -> str:
    """'Range Bin' and '# range-bin' are ``range_bin``."""
    return re.sub(r"[\s_-]+", "_", heading.lstrip("#% ").strip().lower())


def name_with_unit(heading: str) -> str:
    """As `column_name`, but 'Time (s)' is ``time_s``, and 'Azimuth [deg]' is ``azimuth``."""
    name = column_name(heading)
    if not (bracketed := _BRACKETED.fullmatch(name)):
        return name
    quantity, unit = bracketed.groups()
    return quantity if _IMPLIED_UNITS.fullmatch(unit) else f"{quantity}_{unit}"


def _headings(record: Record, delimiter: str) -> list[str]:
    """The cells of a line of headings, less a comment's mark and a label, as in '# Columns: a b c'."""
    cells = record.cells[: record.width]
    if not record.is_marked:
        return cells
    unmarked = re.sub(r"^[#%\s]+([\w ]+:\s*)?", "", cells[0])
    if unmarked:
        return [unmarked, *cells[1:]]
    if delimiter != SPACES:  # The mark is the heading of a column that counts the rows.
        return cells
    return [cell for cell in cells[1:] if not cell.endswith(":")]


def _first_rows(lines: Sequence[str], delimiter: str, skipped: int) -> list[Record]:
    records = split_records(lines[skipped : skipped + _MOST_TITLE_LINES], delimiter)
    return list(islice((record for record in records if not record.is_marked), _ROWS_TRIED))


def _row_delimiter(lines: Sequence[str], layout: SheetLayout) -> str:
    """The delimiter of the headings, unless the rows plainly have another, as `numpy.savetxt` lets them."""

    def numbers_in_a_row(delimiter: str) -> int:
        rows = _first_rows(lines, delimiter, layout.skipped)
        return max((sum(map(is_number, row.cells)) for row in rows), default=0)

    if numbers_in_a_row(layout.delimiter) > 1:
        return layout.delimiter
    return next((delimiter for delimiter in _COMMA_LAST if numbers_in_a_row(delimiter) > 1), layout.delimiter)


def _candidates(lines: Sequence[str]) -> Iterator[SheetLayout]:
    """Each of the first lines, read as headings with each delimiter."""
    for delimiter in _DELIMITERS:
        for record in split_records(lines[:_MOST_TITLE_LINES], delimiter):
            yield SheetLayout(_headings(record, delimiter), delimiter, record.last_line)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) or not line.strip()


def headed_layout(lines: Sequence[str], needed: Sequence[str]) -> SheetLayout:
    """Find the layout of the table under the first line that has all `needed` headings.

    A comment that names the columns gives way to headings that follow it before any row.
    """
    matching, nearest = list[SheetLayout](), list[str]()
    for candidate in _candidates(lines):
        names = [name_with_unit(heading) for heading in candidate.headings]
        if set(needed) <= set(names):
            matching.append(candidate)
        elif len(set(needed) & set(names)) > len(set(needed) & set(nearest)):
            nearest = names
    if not matching:
        lacking = ", ".join(name for name in needed if name not in nearest)
        has = f" It has {', '.join(nearest)}." if nearest else ""
        raise StapcovError(f"it has no column {lacking}.{has} Head its columns {','.join(needed)}, in any order.")
    layout, *later = sorted(matching, key=lambda candidate: candidate.skipped)
    for candidate in later:
        from_headings_on = lines[layout.skipped - 1 : candidate.skipped - 1]
        if from_headings_on and all(map(_is_comment, from_headings_on)):
            layout = candidate
    return layout._replace(delimiter=_row_delimiter(lines, layout))


def _numeric_rows(lines: Sequence[str], delimiter: str) -> list[Record]:
    """The records from the first that holds a number, without comments."""
    rows: list[Record] = []
    for record in split_records(lines, delimiter):
        is_missing_value = record.cells[0].lower() in ("nan", "#n/a")
        is_numbered_row = re.fullmatch(r"#\d+", record.cells[0]) and len(record.cells) > 1
        if record.is_marked and not (is_missing_value or is_numbered_row):
            continue
        if rows or record.has_number or is_missing_value:
            rows.append(record)
    return rows


def _commas_are_decimal(rows: Sequence[Record], titles: Sequence[str]) -> bool:
    """Whether lines such as 0,45 hold one number each, and not two."""
    written = [",".join(row.cells[: row.width]) for row in rows]
    if not all(re.fullmatch(r"\W?\d+(,\d+)?", line) for line in written):
        return False
    if any(row.width == 1 for row in rows):
        return True
    if titles and "," in titles[-1].strip().rstrip(","):
        return False
    if titles and not _is_comment(titles[-1]):
        return True
    if any(int(row.cells[1]) for row in rows):
        raise StapcovError("its commas may be decimal marks, or lie between two columns. Give each column a heading.")
    return False


def _headings_above(titles: Sequence[str], delimiter: str, rows: Sequence[Record]) -> list[str]:
    """The last of the lines above the rows that has a word for each column. Comments come second to plain lines."""
    width = max(row.width for row in rows)
    has_row_names = len(titles) > 0 and titles[-1].startswith('"')  # R quotes its headings.
    widths = (width, width - 1) if has_row_names else (width,)
    nearest_first = titles[::-1]
    for title in sorted(nearest_first, key=_is_comment):
        for tried in (delimiter, *_DELIMITERS):
            for record in split_records([title], tried):
                headings = _headings(record, tried)
                are_units = all(_UNIT.fullmatch(heading.lower()) for heading in headings)
                if len(headings) in widths and not are_units:
                    return headings
    return []


def numeric_layout(lines: Sequence[str]) -> SheetLayout:
    """Find the layout of a table of numbers, which may or may not have headings."""
    tight = [re.sub(r" *, *", ",", line) for line in lines]  # Spaces beside a comma delimit nothing.
    for delimiter in _COMMA_LAST:
        rows = _numeric_rows(tight, delimiter)
        if rows and all(len(row.cells) > 1 for row in rows):
            break
    if not rows:
        raise StapcovError("it is no table of numbers. Give each line the same count of them.")
    skipped = rows[0].line - 1
    titles = [line for line in lines[:skipped] if line.strip()]
    if delimiter == "," and _commas_are_decimal(rows, titles):
        return SheetLayout([], ";", skipped)
    return SheetLayout(_headings_above(titles, delimiter, rows), delimiter, skipped)
