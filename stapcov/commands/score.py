"""`score`: a list against a truth."""

import json
import re
from functools import partial
from pathlib import Path

from stapcov.bench.comparison import compare
from stapcov.bench.lists import read_list, read_truth
from stapcov.detection.metrics import Tolerance
from stapcov.flights.scoring import holds_tracks, track_score_job
from stapcov.results.header import Header, fingerprint, printable
from stapcov.results.result import Result
from stapcov.running.job import Job, Part
from stapcov.running.reporter import Reporter
from stapcov.running.session import Session
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.score import ScoreSettings
from stapcov.settings.python import keywords_of
from stapcov.support.datasets import TEXT, Field, Labelled
from stapcov.support.errors import STANDARD_INPUT
from stapcov.support.ranges import parse_tolerance


def _dataset_name(heading: str, index: int) -> str:
    """A heading may be any text, and a dataset's name may not."""
    is_usable = re.fullmatch(r"[A-Za-z]\w*", heading, re.ASCII) and heading != "row"
    return heading if is_usable else f"column_{index}_"


def _job(settings: ScoreSettings) -> Job:
    rows, truth = read_list(settings.list), read_truth(settings.truth)
    if settings.tolerance is None:
        tolerance = Tolerance(plane=rows.plane or truth.plane)
    else:
        tolerance = Tolerance(*parse_tolerance(settings.tolerance))
    table, outside, slip = compare(rows, truth, tolerance)
    warnings = [*rows.notes, *truth.notes]
    if slip:
        warnings.append(f"{rows.name} {slip}")
    in_memory = {name: IN_MEMORY for name in ("list", "truth") if not isinstance(getattr(settings, name), str)}
    config = settings.recorded(**in_memory)
    names = {heading: _dataset_name(heading, index) for index, heading in enumerate(table)}
    attrs = {
        "source": printable(rows.name),
        "truth": printable(truth.name),
        "tolerance": str(tolerance),
        "columns": json.dumps(names),
        "outside": outside,
        "clutter_rows": rows.clutter_rows + truth.clutter_rows,
    }
    outcomes = table.pop("outcome")
    header = Header(
        "score",
        config,
        fingerprint("score", config, rows.digest, truth.digest),
        {"outcome": Field(TEXT, ("row",))},
        {names[heading]: Labelled(column, ("row",)) for heading, column in table.items()},
        attrs,
    )
    work = partial(Part, {"outcome": outcomes}, {})
    tasks = [range(len(outcomes))] if len(outcomes) else []
    return Job(header, tasks, lambda _: work, "rows", warnings=warnings)


def run(settings: ScoreSettings, reporter: Reporter) -> Result:
    named = isinstance(settings.list, str) and settings.list != STANDARD_INPUT
    with Session(settings, reporter) as session:
        job = track_score_job(settings) if holds_tracks(settings.list) else _job(settings)
        return session.run(job, Path(str(settings.list)).stem if named else None)


@keywords_of(ScoreSettings)
def score(settings: ScoreSettings) -> Result:
    """Pair a list with a truth, one to one. Its table has a row for each true mover and each other row of the list.

    Example:
        >>> result = stapcov.score([(40, 0.3, 1), (90, 0.1, 0)], truth=[(41, 0.31, 0), (7, -0.2, 0)])
        >>> result["outcome"].tolist()
        ['found', 'missed', 'false']
    """
    return run(settings, Reporter(settings.progress))
