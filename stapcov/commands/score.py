"""`score`: a list against a truth."""

import json
import re
from functools import partial
from pathlib import Path

import numpy as np

from stapcov.bench.lists import Listing, read_list, read_truth
from stapcov.detection.metrics import Tolerance, pair, wrapped
from stapcov.detection.types import PLACE
from stapcov.results.formats.targets import searched
from stapcov.results.header import Header, fingerprint, printable
from stapcov.results.result import Result
from stapcov.running.job import Job, Part
from stapcov.running.reporter import Reporter
from stapcov.running.session import Session
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.score import ScoreSettings
from stapcov.settings.python import keywords_of
from stapcov.support.datasets import TEXT, Field, Labelled
from stapcov.support.errors import STANDARD_INPUT, StapcovError
from stapcov.support.linalg import Array
from stapcov.support.ranges import parse_tolerance


def _picked(column: Array, which: Array) -> Array:
    """Where `which` is -1, the entry is missing."""
    return np.append(column, "" if column.dtype.kind == "U" else np.nan)[which]


def _table(rows: Listing, truth: Listing, tolerance: Tolerance) -> dict[str, Array]:
    """A row for each true mover, and then one for each other row of the list."""
    pairs, count = pair(rows.points, truth.points, tolerance), len(truth.points)
    listed = np.r_[np.full(count, -1), np.setdiff1d(np.arange(len(rows.points)), pairs.rows)]
    listed[pairs.movers] = pairs.rows
    true = np.r_[np.arange(count), np.full(len(listed) - count, -1)]
    table = {"outcome": np.where(true < 0, "false", np.where(listed < 0, "missed", "found"))}
    table |= {name: _picked(rows.columns[name], listed) for name in PLACE}
    table |= {f"true_{name}": _picked(truth.columns[name], true) for name in PLACE}
    errors = [table[name] - table[f"true_{name}"] for name in PLACE]
    table |= {
        "range_bin_error": errors[0],
        "doppler_error": wrapped(errors[1]),
        "azimuth_error": 360 * wrapped(errors[2] / 360),
    }
    for listing, which, prefix in ((rows, listed, ""), (truth, true, "true_")):
        for name in (name for name in listing.columns if name not in PLACE):
            heading = prefix + name
            while heading in table:
                heading += "_"
            table[heading] = _picked(listing.columns[name], which)
    return table


def _job(settings: ScoreSettings) -> Job:
    rows, truth = read_list(settings.list), read_truth(settings.truth)
    known = len(truth.points)
    if rows.search is not None and not len((truth := truth[searched(rows.search, truth.points)]).points):
        raise StapcovError(
            f"no mover of {truth.name} lies in the bins and the sector of {rows.name}. Give its own truth."
        )
    tolerance = Tolerance(plane=rows.plane or truth.plane)
    if settings.tolerance is not None:
        tolerance = Tolerance(*parse_tolerance(settings.tolerance))
    table, config = (
        _table(rows, truth, tolerance),
        settings.recorded(
            **{name: IN_MEMORY for name in ("list", "truth") if not isinstance(getattr(settings, name), str)}
        ),
    )
    # A heading may be any text, and a dataset's name may not.
    names = {
        heading: heading if re.fullmatch(r"[A-Za-z]\w*", heading, re.A) and heading != "row" else f"column_{index}_"
        for index, heading in enumerate(table)
    }
    attrs: dict[str, str | int] = {
        "source": printable(rows.name),
        "truth": printable(truth.name),
        "tolerance": str(tolerance),
    }
    attrs |= {"columns": json.dumps(names), "outside": known - len(truth.points)}
    header = Header(
        "score",
        config,
        fingerprint("score", config, rows.digest, truth.digest),
        {"outcome": Field(TEXT, ("row",))},
        {names[heading]: Labelled(column, ("row",)) for heading, column in table.items() if heading != "outcome"},
        attrs,
    )
    work = partial(Part, {"outcome": table["outcome"]}, {})
    return Job(header, [range(len(table["outcome"]))], lambda _: work, "rows", warnings=[*rows.notes, *truth.notes])


def run(settings: ScoreSettings, reporter: Reporter) -> Result:
    named = isinstance(settings.list, str) and settings.list != STANDARD_INPUT
    with Session(settings, reporter) as session:
        return session.run(_job(settings), Path(str(settings.list)).stem if named else None)


@keywords_of(ScoreSettings)
def score(settings: ScoreSettings) -> Result:
    """Pair a list with a truth, one to one. Its table has a row for each true mover and each other row of the list.

    Example:
        >>> result = stapcov.score([(40, 0.3, 1), (90, 0.1, 0)], truth=[(41, 0.31, 0), (7, -0.2, 0)])
        >>> result["outcome"].tolist()
        ['found', 'missed', 'false']
    """
    return run(settings, Reporter(settings.progress))
