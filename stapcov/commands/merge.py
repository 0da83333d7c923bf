"""`merge`: copying the rows of shards into one result."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from stapcov.results.copying import header_of, rows_to_copy
from stapcov.results.formats.base import all_rows
from stapcov.results.result import Result, as_result
from stapcov.running.job import Job, Part, Work
from stapcov.running.reporter import Reporter
from stapcov.running.session import Session
from stapcov.settings.commands.merge import MergeSettings
from stapcov.settings.kinds import several
from stapcov.settings.python import keywords_of
from stapcov.support.errors import StapcovError
from stapcov.support.ranges import describe_indices, split_rows
from stapcov.support.spelling import setting


def _place(shard: Result) -> tuple[int, int]:
    if "shard" not in shard.attrs:
        raise StapcovError(
            f"{shard.name} is a whole result, not a shard. Give only files made with {setting('shard')}."
        )
    index, count = map(int, shard.attrs["shard"].split("/"))
    return index, count


def _difference(first: Result, other: Result) -> str:
    """Say why two shards are not of one run. It is '' if they are."""
    release, other_release = first.attrs["stapcov_version"], other.attrs["stapcov_version"]
    if release != other_release:
        return f"releases {release} and {other_release} of stapcov wrote them"
    if first.command != other.command:
        return f"one is from {first.command} and one from {other.command}"
    if _place(first)[1] != _place(other)[1]:
        return f"they are shards {first.attrs['shard']} and {other.attrs['shard']}"
    if first.attrs["fingerprint"] == other.attrs["fingerprint"]:
        return ""
    config, other_config = first.config, other.config
    keys = (config.keys() | other_config.keys()) - {"shard", "cube"}
    differing = sorted(key for key in keys if config.get(key) != other_config.get(key))
    return f"their settings differ in {', '.join(differing)}" if differing else "their inputs differ"


def _ordered(named: Sequence[object]) -> list[Result]:
    shards = sorted(map(as_result, named), key=_place)
    for other in shards[1:]:
        if difference := _difference(shards[0], other):
            raise StapcovError(f"{shards[0].name} and {other.name} are not of one run: {difference}. Give one run.")
    count, given = _place(shards[0])[1], Counter(_place(shard)[0] for shard in shards)
    if repeated := [index for index, times in given.items() if times > 1]:
        raise StapcovError(f"shard {describe_indices(repeated)} of {count} is repeated. Give each once.")
    if missing := [index for index in range(count) if index not in given]:
        first_missing = f"{missing[0]}/{count}"
        raise StapcovError(
            f"shard {describe_indices(missing)} of {count} is missing. "
            f"Add its file, or run {setting('shard', first_missing)}."
        )
    return shards


def _job(given: Sequence[object]) -> Job:
    shards = [shard for shard in _ordered(given) if all_rows(shard)]
    header = header_of(shards[0])
    header = replace(
        header,
        config={key: value for key, value in header.config.items() if key != "shard"},
        attrs={key: value for key, value in header.attrs.items() if key not in ("shard", "first_row")},
    )
    starts = [shard.attrs["first_row"] for shard in shards]
    size = rows_to_copy(header)
    spans = (range(start, start + len(all_rows(shard))) for start, shard in zip(starts, shards, strict=True))

    def prepare(rows: range) -> Work:
        index = bisect_right(starts, rows.start) - 1
        part = slice(rows.start - starts[index], rows.stop - starts[index])
        return partial(Part, {name: shards[index].read(name, part) for name in header.fields}, {})

    return Job(header, [task for span in spans for task in split_rows(span, size)], prepare, "rows")


def run(settings: MergeSettings, reporter: Reporter) -> Result:
    with Session(settings, reporter) as session:
        return session.run(_job(several(settings.shards)))


@keywords_of(MergeSettings)
def merge(settings: MergeSettings) -> Result:
    """Join the shards of one run, given in any order, into its result.

    Example:
        >>> cube = stapcov.simulate({"channels": 2, "pulses": 8}, range_bins=100)
        >>> parts = [stapcov.estimate_cube(cube, range_bin="all", shard=(index, 2)) for index in range(2)]
        >>> len(stapcov.merge(parts)["range_bin"])
        100
    """
    return run(settings, Reporter(settings.progress))
