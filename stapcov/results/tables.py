"""Rows of results, and their CSV form."""

import csv
import math
from collections.abc import Iterable, Mapping
from typing import IO, TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from stapcov.support.linalg import Array

Row = dict[str, Any]
# How the CSV files that stapcov writes begin.
CSV_STARTS = (
    b"source,range_bin,estimator,p,K,",
    b"range_bin,doppler,azimuth,statistic_db,",
    b"estimator,K,trials,",
    b"estimator,K,doppler,trials,",
    b"estimator,K,azimuth,trials,",
    b"source,cpi,range_bin,doppler,azimuth,snr_db,",
    b"K,c_db,epsilon,",
    b"outcome,range_bin,doppler,azimuth,true_range_bin,",
    b"track,cpi,time_s,east_m,north_m,",
    b"outcome,mover,track,",
    b"method,false_alarms,doppler,azimuth,snr_db,",
)


class Datasets(Protocol):
    """A result, finished or under way."""

    @property
    def attrs(self) -> Mapping[str, Any]: ...

    @property
    def shapes(self) -> Mapping[str, tuple[int, ...]]: ...

    def read(self, name: str, index: Any = ...) -> "Array": ...


def plain(value: Any) -> Any:
    """A Python value. What is missing or not finite becomes None."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run such text as a formula. A lone '-', for standard input, is harmless.
    if isinstance(value, str) and value != "-" and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


def write_csv(stream: IO[str], rows: Iterable[Iterable[Any]]) -> None:
    csv.writer(stream, lineterminator="\n").writerows([_cell(plain(value)) for value in row] for row in rows)
