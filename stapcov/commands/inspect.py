"""`inspect`: what a file holds, how it would be read, and the state of its signal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots, pieces
from stapcov.cube.formats.members import Contents
from stapcov.cube.opening import chosen_cpis, contents_of, cube_in
from stapcov.radar.calibration import describe_gains
from stapcov.radar.description import radar_of
from stapcov.results.formats import format_of
from stapcov.results.result import read_result
from stapcov.results.tables import Row
from stapcov.running.reporter import Reporter
from stapcov.settings.base import flags_of, same
from stapcov.settings.commands.inspect import InspectSettings
from stapcov.settings.groups import Reading
from stapcov.settings.python import keywords_of
from stapcov.sliding.examining import examine_cube
from stapcov.support.constants import CUBE_COMMANDS
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import power
from stapcov.support.machine import blas_threads
from stapcov.support.spelling import followed_by, setting

Lines = Iterator[tuple[str, str]]


def _result(path: str) -> Lines:
    result = read_result(path)
    yield (
        "Result",
        "{format}, format version {format_version}, by stapcov {stapcov_version}".format_map(result.attrs),
    )
    yield from ((key.title(), result.attrs[key]) for key in ("source", "shard") if key in result.attrs)
    yield from format_of(result.command).describe(result)


def _cube(contents: Contents, settings: InspectSettings) -> Lines:
    try:
        settings = replace(settings, cpi=chosen_cpis(contents, settings)[0])
        cube = cube_in(contents, settings)
        searched = cube_in(contents, settings, for_a_search=True)
    except StapcovError as error:
        if not all(same(getattr(settings, name), default) for name, default, _ in flags_of(Reading)):
            raise
        yield "No cube", str(error).removeprefix(f"{contents.path}: ")
        return
    yield "Cube", f"{cube}; p = {cube.shape[0] * cube.shape[1]}"
    yield from (("How", note) for note in cube.notes)
    if searched.origin.filters != cube.origin.filters:
        bins = searched.range_bins
        yield "How", f"A search compresses it with its waveform, leaving {bins} bins; an estimate does not"
    yield from (("Warning", warning) for warning in cube.warnings)
    try:
        if "noise" in cube.origin.doubts:
            yield "Power", _power(cube)
        yield from _signal(searched, settings)
    except StapcovError as error:
        yield "Warning", f"The signal cannot be examined: {str(error).removeprefix(f'{contents.path}: ')}"


def _power(cube: Cube) -> str:
    """Give the scale of a cube with no noise, from which its user can choose --add-noise."""
    powers = np.concatenate([power(clean_snapshots(cube, np.array(bins))).mean(axis=0) for bins in pieces(cube)])
    if not powers.any():
        return "0"
    median = np.median(powers[powers > 0])
    suggested = followed_by(setting("add_noise"), f"{median / 1000:.2g}")
    return (
        f"{median:.2g} a sample in the median range bin, and {powers.max():.2g} in the strongest. "
        f"{suggested} would lie 30 dB under the median"
    )


def _signal(cube: Cube, settings: InspectSettings) -> Lines:
    radar = radar_of(settings, cube)
    yield "Radar", radar.geometry.notes
    yield from (("Warning", warning) for warning in radar.warnings)
    if radar.geometry.gains is not None:
        yield "Calibrated", describe_gains(radar.geometry.gains)
    if "axes" in cube.origin.doubts:
        yield "Signal", f"not examined while the axes are in doubt. Give {setting('axes')}, even if the order is right"
        return
    with blas_threads(1):
        findings = examine_cube(cube, radar.geometry).findings
    if not findings:
        yield "Signal", "no defect found"
    for finding in findings:
        if finding.is_told:
            yield "Warning" if finding.is_defect else "Signal", str(finding)


def run(settings: InspectSettings, reporter: Reporter) -> list[Row]:
    contents = contents_of(settings.file, settings)
    kind = str(contents.attrs.get("format"))
    with contents.resources:
        lines = [("File", contents.path), ("Format", contents.format)]
        lines += [("Holds", str(member)) for member in contents.members.values()]
        lines += [("Draws on", file) for file in contents.linked]
        if kind.startswith("stapcov-") and contents.stamp:
            lines += _result(contents.path)
        if not kind.startswith("stapcov-") or kind.removeprefix("stapcov-") in CUBE_COMMANDS:
            lines += _cube(contents, settings)
    rows = [{"item": item, "value": value} for item, value in lines]
    reporter.rows(("item", "value"), rows)
    return rows


@keywords_of(InspectSettings)
def inspect(settings: InspectSettings) -> list[Row]:
    """Say what a file holds, how it would be read, and the state of its signal, as rows of ``item`` and ``value``.

    Example:
        >>> numpy.save("cube.npy", numpy.ones((4, 16, 500), complex))
        >>> stapcov.inspect("cube.npy")[3]
        {'item': 'Cube', 'value': 'array, 4 channels x 16 pulses x 500 range bins; p = 64'}
    """
    return run(settings, Reporter())
