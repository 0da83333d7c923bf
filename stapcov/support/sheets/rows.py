"""Which records under a table's headings are its rows, and which cell lies under which heading.

Whatever looks like a row and is left out, and whatever is guessed, is said in a note.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from stapcov.support.errors import StapcovError
from stapcov.support.ranges import describe_indices
from stapcov.support.sheets.headings import SheetLayout, column_name
from stapcov.support.sheets.numerals import is_number
from stapcov.support.sheets.records import SPACES, Record, require_closed_quotes, split_records

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:*]*")
_TOTAL = re.compile(r"((grand |sub-?)?totals?|summe|gesamt)( ?\(.*\)|:.*)?", re.IGNORECASE)
_STATISTIC = re.compile(r"(sum|mean|average|avg|median|count):?", re.IGNORECASE)
_MOST_QUOTED = 40  # Characters of a line, in a note.


class SheetRows(NamedTuple):
    """Records with one cell under each heading, and the notes on how they were chosen."""

    headings: list[str]
    records: list[Record]
    notes: list[str]


def _note(records: Sequence[Record], what: str) -> list[str]:
    """One sentence on some records, or none if there are none."""
    if not records:
        return []
    if len(records) > 1:
        return [f"lines {describe_indices(record.line for record in records)}: {what}."]
    start = " ".join(records[0].cells).strip()[:_MOST_QUOTED]
    return [f"line {records[0].line} ('{start}'): {what}."]


def _without(records: Sequence[Record], left_out: Sequence[Record]) -> list[Record]:
    lines = {record.line for record in left_out}
    return [record for record in records if record.line not in lines]


def _is_comment(record: Record, first_column_is_numeric: bool) -> bool:
    """Whether a record that starts with # or % is a comment. A first cell such as #1 or #N/A starts a row."""
    first = record.cells[0]
    if _SPREADSHEET_ERROR.fullmatch(first):
        return False
    if re.match(r"[#%]+(\s|$)", first):
        return True
    if first_column_is_numeric and is_number(first.lstrip("#%")):
        return True
    return not record.has_number


def _is_commented_row(comment: Record, delimiter: str) -> bool:
    cells = [comment.cells[0].lstrip("#% "), *comment.cells[1:]]
    numbers = sum(map(is_number, cells))
    if delimiter == SPACES:  # Here a sentence has many cells too, but few that are numbers.
        return 2 * numbers >= len(cells)
    return numbers > 1 or is_number(cells[0])


def _without_comments(records: Sequence[Record], delimiter: str) -> tuple[list[Record], list[str]]:
    first_column_is_numeric = any(is_number(record.cells[0]) for record in records)
    comments = [record for record in records if record.is_marked and _is_comment(record, first_column_is_numeric)]
    commented_rows = [comment for comment in comments if _is_commented_row(comment, delimiter)]
    return _without(records, comments), _note(commented_rows, "left out, as a comment")


def _without_repeated_headings(records: Sequence[Record], headings: Sequence[str]) -> list[Record]:
    """Files that were joined end to end have their headings again. Those must not be in another order."""
    names = [name for name in map(column_name, headings) if name]
    repeats = []
    for record in records:
        if record.has_number:
            continue
        words = column_name(re.sub(r"[,;|]", " ", " ".join(record.cells)))
        if words == "_".join(names):
            repeats.append(record)
        elif len(names) > 1 and sorted(words.split("_")) == sorted("_".join(names).split("_")):
            raise StapcovError(f"line {record.line} has the headings again, in another order. Give each its own file.")
    return _without(records, repeats)


def _without_text_at_ends(records: Sequence[Record]) -> tuple[list[Record], list[str]]:
    """Leave out lines of text above the first row, such as units, and below the last."""
    numeric = [index for index, record in enumerate(records) if record.has_number]
    if not numeric:
        return list(records), []
    first, last = numeric[0], numeric[-1]
    text = [*records[:first], *records[last + 1 :]]
    return list(records[first : last + 1]), _note(text, "left out, for holding no number")


def _without_totals(records: Sequence[Record], is_needed: Sequence[bool]) -> tuple[list[Record], list[str]]:
    """Leave out the last rows, if they are labelled as totals or means of the rest."""

    def label(record: Record) -> str | None:
        totals = [cell for cell in record.cells if _TOTAL.fullmatch(cell)]
        if totals:
            return totals[0]
        return record.cells[0] if _STATISTIC.fullmatch(record.cells[0]) else None

    rows, totals = list(records), list[Record]()
    while rows and (word := label(rows[-1])):
        is_ordinary_value = not is_needed[0] and word in rows[0].cells
        if is_ordinary_value:
            break
        totals.insert(0, rows.pop())
    subtotals = [row for row in rows if _TOTAL.fullmatch(row.cells[0])]
    return _without(rows, subtotals), _note([*subtotals, *totals], "left out, as a total of other rows")


def _row_names(records: Sequence[Record], lines: Sequence[str], is_needed: Sequence[bool]) -> tuple[bool, list[str]]:
    """Whether each row starts with a name that has no heading, as R and pandas write them; and a note if in doubt."""
    width = len(is_needed)
    if not records or any(record.width > width + 1 or len(record.cells) <= width for record in records):
        return False, []
    names = [record.cells[0] for record in records]
    if all(record.width <= width for record in records) or len(set(names)) < len(names):
        return False, []
    written = [lines[record.line - 1].lstrip() for record in records]
    only_text_is_quoted = all(line.count('"') < 2 * (width + 1) for line in written)
    if only_text_is_quoted and all(re.match(r'"\d+"', line) for line in written):
        return True, []
    if is_needed[0] and not any(map(is_number, names)):
        return True, []
    counted = any(names == [str(start + index) for index in range(len(names))] for start in (0, 1))
    if is_needed[0] and counted:
        return True, ["each row has one cell more than there are headings, so its first is taken for its number."]
    return False, []


def _aligned(records: Sequence[Record], width: int, delimiter: str) -> tuple[list[Record], list[str]]:
    """Each record with exactly `width` cells."""
    for record in records:
        if record.width > width:
            raise StapcovError(
                f"line {record.line} has {record.width} cells under {width} headings. Give every column a heading. "
                "With decimal commas, put semicolons between the cells."
            )
    short = [record for record in records if len(record.cells) < width]
    if delimiter == SPACES and short and len(short) == len(records):
        raise StapcovError(
            f"line {short[0].line} has {len(short[0].cells)} cells under {width} headings. "
            "Write each heading as one word, or put commas between the cells."
        )
    for record in records:
        record.cells[:] = (record.cells + [""] * width)[:width]
    return list(records), _note(short, "fewer cells than headings, so the last columns are taken to be blank")


def rows_of(lines: Sequence[str], layout: SheetLayout, needed: Collection[int]) -> SheetRows:
    """The rows of a table. `needed` are the columns that must hold numbers. With none, no text is passed over."""
    records = list(split_records(lines, layout.delimiter, layout.skipped))
    for record in records:
        require_closed_quotes(record, lines, layout.delimiter)
    records = _without_repeated_headings(records, layout.headings)
    records, comment_notes = _without_comments(records, layout.delimiter)
    text_notes: list[str] = []
    if needed:
        records = [record for record in records if not _RULE.fullmatch("".join(record.cells))]
        records, text_notes = _without_text_at_ends(records)
    headings = layout.headings or [""] * max((record.width for record in records), default=1)
    is_needed = [index in needed for index in range(len(headings))]
    records, total_notes = _without_totals(records, is_needed)
    has_row_names, name_notes = _row_names(records, lines, is_needed)
    if has_row_names:
        headings = ["", *headings]
    records, short_notes = _aligned(records, len(headings), layout.delimiter)
    return SheetRows(headings, records, [*comment_notes, *text_notes, *total_notes, *name_notes, *short_notes])
