"""What the commands that give a cube share: from its blocks to a file, or to memory."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.cube.formats.memory import hold
from stapcov.cube.opening import cube_in
from stapcov.radar.geometry import Geometry
from stapcov.results.cubes import cube_field, write_cpis, write_cube
from stapcov.results.destination import OverwriteRules, result_path
from stapcov.results.header import Header, fingerprint
from stapcov.running.reporter import Reporter
from stapcov.settings.groups import Reading
from stapcov.settings.kinds import FileName
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.spelling import setting


def cube_path(output: FileName | None, default: str, header: Header, rules: OverwriteRules) -> Path | None:
    """Where a new cube may be written, or None for memory."""
    if output is None:
        return None
    path = result_path(os.fspath(output), default)
    rules.check_result(path, header, ())
    return path


def deliver(
    header: Header, blocks: Iterator[Array], path: Path | None, reporter: Reporter, lines: list[tuple[str, str]]
) -> Cube | Path:
    """For consecutive (p, bins) `blocks`. `lines` are for the summary."""
    channels, field = header.attrs["channels"], header.fields["cube"]

    def counted() -> Iterator[Array]:
        with reporter.progress(field.shape[1], "range bins") as advance:
            for block in blocks:
                yield block
                advance(block.shape[1])

    if path is not None:
        reporter.summary([*lines, ("Wrote", write_cube(path, header, channels, counted()))])
        return path
    require_memory(channels * field.row_bytes, "the cube", f"Give {setting('output')} to write it to a file instead.")
    samples, first = np.empty((channels, *field.shape), field.dtype), 0
    for block in counted():
        samples[..., first : first + block.shape[1]] = block.reshape(channels, field.shape[0], -1)
        first += block.shape[1]
    return _in_memory(header, samples)


def deliver_cpis(
    header: Header, cubes: Iterator[Array], path: Path | None, reporter: Reporter, lines: list[tuple[str, str]]
) -> Cube | Path:
    """Write or hold the (channels, pulses, range bins) `cubes` of a flight. `lines` are for the summary."""
    count, field = len(header.fixed["time_s"].values), header.fields["cube"]

    def counted() -> Iterator[Array]:
        with reporter.progress(count, "CPIs") as advance:
            for cube in cubes:
                yield cube
                advance(1)

    if path is not None:
        reporter.summary([*lines, ("Wrote", write_cpis(path, header, count, counted()))])
        return path
    require_memory(count * field.row_bytes, "the flight", f"Give {setting('output')} to write it to a file instead.")
    samples = np.empty((count, *field.shape), field.dtype)
    for cpi, cube in enumerate(counted()):
        samples[cpi] = cube
    return _in_memory(header, samples)


def _in_memory(header: Header, samples: Array) -> Cube:
    arrays = {"cube": samples} | {name: dataset.values for name, dataset in header.fixed.items()}
    return cube_in(hold(arrays, header.attrs, {"cube": header.fields["cube"].dims}), Reading())


def header_like(
    cube: Cube,
    geometry: Geometry,
    command: str,
    config: Mapping[str, Any],
    truth: Mapping[str, Array],
    attrs: Mapping[str, Any],
) -> Header:
    """The header of a new cube with only the channels and pulses in use, which keep their places and times."""
    (channels, pulses, bins), origin = cube.shape, cube.origin
    fixed = {name: Labelled(*dataset) for name, dataset in geometry.renumbered().datasets().items()}
    if "steering" in fixed:  # As --steering reads it.
        fixed["azimuth"] = fixed["steering_azimuth"]
    fixed |= {f"truth/{name}": Labelled(values, ("true_target",)) for name, values in truth.items()}
    stated = {name: value for name, value in geometry.attrs().items() if name != "radar"}
    single = origin.samples.read(slice(0, 1)).dtype == np.complex64
    return Header(
        command,
        config,
        fingerprint(command, config, origin.digest),
        cube_field("complex64" if single else "complex128", pulses, bins),
        fixed,
        {**stated, **attrs, "channels": channels, "pulses": pulses},
    )
