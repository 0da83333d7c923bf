"""The little languages for indices, training sizes and grids.

A refusal starts with the `label` of the setting, if one is given, and goes on with the value.
"""

import math
from collections.abc import Iterable

from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.spelling import followed_by, quoting

Selection = str | int | slice | Iterable[int] | None
Sizes = str | int | Iterable[int]
Values = str | float | Iterable[float]
_MOST_POINTS = 100_000


def as_text(value: object) -> str:
    """A number, a slice or a sequence, written as on the command line."""
    if isinstance(value, range) and value.step > 0 and 0 <= value.start < value.stop:
        value = slice(value.start, value[-1] + 1, value.step if value.step > 1 else None)
    if isinstance(value, slice):
        ends = (value.start, value.stop) if value.step is None else (value.start, value.stop, value.step)
        return ":".join("" if end is None else str(end) for end in ends)
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", True):
        return ",".join(map(as_text, value))
    return str(value)


def parse_indices(text: str, label: str) -> list[int | slice]:
    """Parse ``all``, or a comma-separated list of indices and Python slices."""
    if text.strip().lower() == "all":
        return [slice(None)]
    items: list[int | slice] = []
    try:
        for item in text.split(","):
            parts = [int(part) if part.strip() else None for part in item.split(":")]
            if len(parts) > 3 or parts[2:] == [0]:
                raise ValueError(item)
            items.append(slice(*parts) if ":" in item else int(item))
    except ValueError:
        raise UsageError(
            f"{quoting(label, text)} is not understood. Give an index (3), a list (0,2,5), "
            "a slice (0:4 or 0:64:2) or 'all'. Indices start at 0."
        ) from None
    return items


def select(selection: Selection, size: int, label: str) -> list[int]:
    """The indices that a selection picks from `size`. A slice that overruns is refused, not clipped."""
    if selection is None:
        return list(range(size))
    selection = as_text(selection)
    items = parse_indices(selection, label)
    valid = f"There are {size}, numbered 0 to {size - 1}; a slice such as 0:{size} leaves out its end."
    indices: list[int] = []
    for item in items:
        if isinstance(item, slice):
            inside = all(end is None or abs(end) <= size for end in (item.start, item.stop))
        else:
            inside = -size <= item < size
        if not inside:
            raise StapcovError(f"{followed_by(label, selection)} is out of range. {valid}")
        indices += range(size)[item] if isinstance(item, slice) else [item % size]
    if not indices:
        raise UsageError(f"{followed_by(label, selection)} selects nothing. {valid}")
    if len(set(indices)) < len(indices):
        raise UsageError(f"{followed_by(label, selection)} names an index twice. Give each once.")
    return indices


def describe_indices(indices: Iterable[int], most: int = 8) -> str:
    """Write indices for a message, with runs shortened: ``3, 7 to 12``."""
    runs: list[list[int]] = []
    for index in indices:
        if runs and index == runs[-1][1] + 1:
            runs[-1][1] = index
        else:
            runs.append([index, index])
    words = [str(first) if first == last else f"{first} to {last}" for first, last in runs[:most]]
    return ", ".join(words) + (" and more" if len(runs) > most else "")


def split_rows(rows: range, size: int) -> list[range]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def parse_sizes(given: Sizes) -> list[int]:
    """Parse training sizes: ``A..B`` (three an octave, both ends), ``A:B[:STEP]`` (a slice) and lists."""
    text = as_text(given)
    sizes: set[int] = set()
    try:
        for item in text.split(","):
            new = _sizes(item)
            if not 0 < len(new) <= _MOST_POINTS or min(new) < 1:
                raise ValueError(item)
            sizes.update(new)
    except (ValueError, TypeError, ZeroDivisionError, OverflowError):
        raise UsageError(
            f"'{text}' is not understood. Give whole numbers of at least 1, rising: 128..512 "
            "(three sizes an octave), 128,256 or 128:512:64."
        ) from None
    return sorted(sizes)


def _sizes(item: str) -> list[int] | range:
    if ".." in item:
        low, high = map(int, item.split(".."))
        steps = math.floor(3 * math.log2(high / low))
        return [*(int(low * 2 ** (step / 3)) for step in range(steps + 1)), high] if high >= low else []
    return range(*map(int, item.split(":"))) if ":" in item else [int(item)]


def parse_grid(given: Values, label: str, limit: float) -> list[float]:
    """Parse a list of values and ``FROM:TO:STEP`` runs, which include both ends, within ±`limit`."""
    text = as_text(given)
    values: list[float] = []
    try:
        for item in text.split(","):
            if ":" not in item:
                values.append(float(item))
                continue
            start, stop, step = map(float, item.split(":"))
            count = math.floor((stop - start) / step + 1e-9) + 1
            if not 0 < count <= _MOST_POINTS:
                raise ValueError(item)
            values += [round(start + index * step, 12) + 0.0 for index in range(count)]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise UsageError(
            f"{quoting(label, text)} is not understood. Give a value, a list with commas, or FROM:TO:STEP "
            f"(both ends included, at most {_MOST_POINTS} points)."
        ) from None
    for value in values:
        if not abs(value) <= limit:
            raise UsageError(
                f"{followed_by(label, format(value, 'g'))} is out of range. Give values from {-limit:g} to {limit:g}."
            )
    return sorted(set(values))


def parse_sector(given: Values, label: str = "") -> tuple[float, float]:
    """Parse ``FROM:TO``, in degrees."""
    try:
        low, high = map(float, as_text(given).replace(",", ":").split(":"))
    except ValueError:
        low = high = 0
    if not -180 <= low < high <= 180:
        raise UsageError(
            f"{quoting(label, as_text(given))} is not a sector. Give FROM:TO in degrees, rising, as in -25:25."
        )
    return low, high


def _numbers(given: Values, count: int) -> list[float]:
    """Parse `count` finite numbers with commas between them. Anything else gives none."""
    try:
        values = [float(item) for item in as_text(given).split(",")]
    except ValueError:
        return []
    return values if len(values) == count and all(map(math.isfinite, values)) else []


def parse_tolerance(given: Values) -> tuple[float, float, float]:
    if not (values := _numbers(given, 3)) or min(values) < 0:
        raise UsageError(f"'{as_text(given)}' is not understood. Give BINS,DOPPLER,DEGREES, as in 1,0.02,5.")
    return values[0], values[1], values[2]


def parse_mover(given: Values) -> list[float]:
    if not (values := _numbers(given, 4)):
        raise UsageError(f"'{as_text(given)}' is not understood. Give BIN,DOPPLER,AZIMUTH,SNR_DB, as in 120,0.3,0,20.")
    return values
