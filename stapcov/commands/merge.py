"""The job of `merge`: copying the rows of shards into one result."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from functools import partial

from stapcov.results.formats.base import all_rows
from stapcov.results.hdf5_layout import TEXT, Field, Labelled
from stapcov.results.header import Header
from stapcov.results.result import Result, read_result
from stapcov.running.job import Job, Part, Work
from stapcov.support.errors import StapcovError
from stapcov.support.ranges import describe_indices, split_rows

_BYTES_AT_ONCE = 16 << 20


def _place(shard: Result) -> tuple[int, int]:
    if "shard" not in shard.attrs:
        raise StapcovError(f"{shard.path} is a whole result, not a shard. Give only files made with --shard.")
    index, count = map(int, shard.attrs["shard"].split("/"))
    return index, count


def _difference(first: Result, other: Result) -> str:
    if first.command != other.command:
        return f"one is from {first.command} and one from {other.command}"
    if _place(first)[1] != _place(other)[1]:
        return f"they are shards {first.attrs['shard']} and {other.attrs['shard']}"
    if first.attrs["fingerprint"] == other.attrs["fingerprint"]:
        return ""
    a, b = first.config, other.config
    keys = sorted(key for key in a.keys() | b.keys() if a.get(key) != b.get(key) and key not in ("shard", "cube"))
    return f"their settings differ in {', '.join(keys)}" if keys else "their inputs or stapcov versions differ"


def _ordered(paths: Sequence[str]) -> list[Result]:
    shards = sorted(map(read_result, paths), key=_place)
    for other in shards[1:]:
        if difference := _difference(shards[0], other):
            raise StapcovError(f"{shards[0].path} and {other.path} are not of one run: {difference}. Give one run.")
    count, given = _place(shards[0])[1], Counter(_place(shard)[0] for shard in shards)
    if repeated := [index for index, times in given.items() if times > 1]:
        raise StapcovError(f"shard {describe_indices(repeated)} of {count} is repeated. Give each once.")
    if missing := [index for index in range(count) if index not in given]:
        raise StapcovError(
            f"shard {describe_indices(missing)} of {count} is missing. "
            f"Add its file, or run --shard {missing[0]}/{count}."
        )
    return shards


def _field(shard: Result, name: str) -> Field:
    dtype = shard.read(name, slice(0)).dtype
    return Field(TEXT if dtype.kind == "U" else dtype.str, shard.dims[name], shard.shapes[name][1:])


def merge_job(paths: Sequence[str]) -> Job:
    shards = [shard for shard in _ordered(paths) if all_rows(shard)]
    first = shards[0]
    fields = {name: _field(first, name) for name in first.attrs["row_datasets"].split(",")}
    header = Header(
        first.command,
        {key: value for key, value in first.config.items() if key != "shard"},
        first.attrs["fingerprint"],
        fields,
        {name: Labelled(first[name], first.dims[name]) for name in first if name not in fields},
        {key: value for key, value in first.attrs.items() if key not in ("shard", "first_row")},
        first.attrs["input_stamp"],
    )
    starts = [shard.attrs["first_row"] for shard in shards]
    size = 1 + _BYTES_AT_ONCE // sum(field.row_bytes for field in fields.values())
    spans = (range(start, start + len(all_rows(shard))) for start, shard in zip(starts, shards, strict=True))

    def prepare(rows: range) -> Work:
        index = bisect_right(starts, rows.start) - 1
        part = slice(rows.start - starts[index], rows.stop - starts[index])
        return partial(Part, {name: shards[index].read(name, part) for name in fields}, {})

    return Job(header, [task for span in spans for task in split_rows(span, size)], prepare, "rows")
