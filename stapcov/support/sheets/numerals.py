"""Numbers as tables write them: with a decimal point or a decimal comma, and perhaps with grouped thousands."""

import math
import re
from collections import Counter
from collections.abc import Iterable

# How programs and spreadsheets write a value that is missing.
_BLANKS = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))
_UNGROUPED = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<group>[.,'\u2019\s])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER_MARK = {".": ",", ",": "."}


def _plain(cell: str) -> str:
    """A cell with an ordinary minus sign, and without the apostrophe that keeps a spreadsheet's cell as text."""
    return cell.replace("\N{MINUS SIGN}", "-").removeprefix("'")


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    plain = _plain(cell)
    return bool(_UNGROUPED.fullmatch(plain) or _GROUPED.fullmatch(plain))


def is_ambiguous(cell: str) -> bool:
    """Whether a cell such as 1,200 is one number with a decimal point, and another with a decimal comma."""
    return bool(_AMBIGUOUS.fullmatch(_plain(cell)))


def number(cell: str, decimal_mark: str) -> float | None:
    """A cell's value: NaN for a blank, and None for text. The table's `decimal_mark` settles an ambiguous cell."""
    plain = _plain(cell)
    if is_blank(plain):
        return math.nan
    if _AMBIGUOUS.fullmatch(plain):
        plain = plain.replace(_OTHER_MARK[decimal_mark], "")
    if _UNGROUPED.fullmatch(plain):
        return float(plain.replace(",", "."))
    if grouped := _GROUPED.fullmatch(plain):
        return float(plain.replace(grouped["group"], "").replace(",", "."))
    return None


def mark_shown(cell: str) -> str | None:
    """The decimal mark that a cell proves its table to have, if it proves one."""
    plain = _plain(cell)
    if "." not in plain and "," not in plain:
        return None
    if _AMBIGUOUS.fullmatch(plain):
        return None
    if _UNGROUPED.fullmatch(plain):
        return "." if "." in plain else ","
    if grouped := _GROUPED.fullmatch(plain):
        ungrouped = plain.replace(grouped["group"], "")
        return next((mark for mark in ".," if mark in ungrouped), _OTHER_MARK.get(grouped["group"]))
    return None


def marks_shown(cells: Iterable[str]) -> list[str]:
    """The decimal marks that these cells show, the commoner first."""
    counts = Counter(map(mark_shown, cells))
    return [mark for mark, _ in counts.most_common() if mark is not None]
