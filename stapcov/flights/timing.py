"""Putting the CPIs of a flight in order of time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stapcov.flights.inputs import Cpi, ListedCpis
from stapcov.support.errors import StapcovError
from stapcov.support.spelling import setting

Warn = Callable[[str], None]


def _numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def _counters(names: Sequence[str]) -> list[int] | None:
    """The number in each name, if the names are alike but for one number, as cpi_9.mat and cpi_10.mat are."""
    if len({re.sub(r"\d+", "0", name) for name in names}) > 1:
        return None
    varying = [column for column in zip(*map(_numbers_in, names), strict=True) if len(set(column)) > 1]
    return list(varying[0]) if len(varying) == 1 else None


def _without_punctuation(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _is_alphabetical(names: Sequence[str]) -> bool:
    """Whether a shell may have sorted the names. Many locales ignore punctuation, and put 10.mat before 1.mat."""
    return list(names) in (sorted(names), sorted(names, key=_without_punctuation))


def _input_order(names: Sequence[str], warn: Warn) -> list[int]:
    """The order in which inputs with no time were taken: as given, unless a shell has put 10 before 2."""
    counters = _counters(names)
    if counters is None:
        return list(range(len(names)))
    if len(set(np.diff(sorted(counters)))) > 1:
        warn(
            f"The numbers in the files' names are not evenly spaced, and {setting('revisit')} takes the files to "
            "follow each other evenly. If some CPIs are missing, give each file its time_s."
        )
    return np.argsort(counters).tolist() if _is_alphabetical(names) else list(range(len(names)))


def _every(revisit: float, listing: ListedCpis, names: Sequence[str], warn: Warn) -> list[Cpi]:
    """Times from 0. A cube's CPIs keep their places in it, and a damaged file keeps the place of one CPI."""
    by_source: dict[str, list[Cpi]] = {}
    for index in _input_order(names, warn):
        if index in listing.damaged:
            by_source[f"damaged {index}"] = []
        for cpi in (cpi for cpi in listing.cpis if cpi.input == index):
            known = by_source.get(cpi.source, [])
            # Arrays all have one name, so the same CPI of that name again is one of another cube.
            is_another = any(other.number == cpi.number for other in known)
            by_source.setdefault(f"input {index}" if is_another else cpi.source, []).append(cpi)

    timed, first = [], 0
    are_of_one_cube = len({cpi.source for cpi in listing.cpis}) == 1 and any(cpi.number for cpi in listing.cpis)
    for cpis in by_source.values():
        timed += [replace(cpi, time=(first + cpi.number) * revisit) for cpi in cpis]
        if cpis or not are_of_one_cube:
            first += max((cpi.number for cpi in cpis), default=0) + 1
    return timed


def in_order_of_time(listing: ListedCpis, names: Sequence[str], revisit: float | None, warn: Warn) -> list[Cpi]:
    """The CPIs, each with a time of its own, earliest first. `names` are those of all inputs."""
    cpis = listing.cpis
    untimed = [cpi for cpi in cpis if not np.isfinite(cpi.time)]
    times = {cpi.time for cpi in cpis if np.isfinite(cpi.time)}
    if revisit is not None and len(times) <= 1:
        cpis = _every(revisit, listing, names, warn)
    elif untimed and len(times) <= 1:
        raise StapcovError(
            f"{untimed[0]} has no time. "
            f"Store time_s in the files, or give the time between CPIs with {setting('revisit')}."
        )
    elif untimed:
        raise StapcovError(f"{untimed[0]} has no time, and other CPIs have. Store its time_s, or leave it out.")
    elif revisit is not None:
        warn(f"{setting('revisit')} has no effect, since the files give their times.")

    cpis = sorted(cpis, key=lambda cpi: cpi.time)
    for earlier, later in pairwise(cpis):
        if earlier.time == later.time:
            remedy = f"give the time between CPIs with {setting('revisit')}" if len(times) == 1 else "leave one out"
            raise StapcovError(
                f"{earlier} and {later} have the same time, {later.time:.12g} s. Mend their time_s, or {remedy}."
            )
    return cpis
