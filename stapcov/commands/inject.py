"""`inject`: a cube with movers added."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from stapcov.bench.movers import require_recorded, wanted_movers
from stapcov.bench.receiver import Receiver, receiver_of
from stapcov.commands.cubes import Cube as PublicCube
from stapcov.commands.cubes import as_cube
from stapcov.cube.cube import Cube, pieces, recorded_snapshots
from stapcov.cube.opening import check_reading, contents_of, cube_in, inherit
from stapcov.cube.stated import stored_truth
from stapcov.radar.description import Described, radar_of
from stapcov.radar.grids import require_in_table
from stapcov.results.header import Header, printable
from stapcov.running.drawing import cube_path, deliver, header_like
from stapcov.running.reporter import Reporter
from stapcov.running.session import overwrite_rules
from stapcov.scenes.movers import Movers
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.inject import InjectSettings
from stapcov.settings.kinds import several
from stapcov.settings.python import keywords_of
from stapcov.support.errors import STANDARD_INPUT, naming_file
from stapcov.support.linalg import Array, decibels
from stapcov.support.machine import blas_threads
from stapcov.support.words import counted


def _header(settings: InjectSettings, cube: Cube, radar: Described, movers: Movers, noise: float) -> Header:
    earlier, origin = stored_truth(cube), cube.origin
    count = len(earlier.get("range_bin", ()))
    truth = {
        name: np.r_[earlier.get(name, np.full(count, np.nan)), values] if count else values
        for name, values in vars(movers).items()
    }
    attrs = {"description": f"Movers added by stapcov to {printable(cube.path)}", "noise_power": noise}
    config = settings.recorded(
        cube=origin.file or IN_MEMORY, cpi=origin.source.cpi[0], mover=list(several(settings.mover)) or None
    )
    return header_like(cube, radar.geometry, "inject", config, truth, attrs)


def _blocks(cube: Cube, receiver: Receiver, movers: Movers, seed: int) -> Iterator[Array]:
    phases = np.random.default_rng([seed, 4]).uniform(0, 2 * np.pi, len(movers))
    for bins in pieces(cube):
        yield receiver.with_movers(recorded_snapshots(cube, np.array(bins)), bins.start, movers, phases)


def _summary(cube: Cube, radar: Described, receiver: Receiver, count: int) -> list[tuple[str, str]]:
    lines = [
        ("Cube", f"{cube.path}: {cube}"),
        ("Radar", radar.geometry.notes),
        ("Noise", f"{decibels(receiver.noise_power):.2f} dB a sample, {receiver.noise_source}"),
        ("Added", f"{counted(count, 'mover')}; range response: {receiver.shape_source}"),
    ]
    return lines + [("Receiver", f"The movers share this defect. {defect}") for defect in receiver.defects]


def run(settings: InjectSettings, reporter: Reporter) -> Cube | Path:
    settings = inherit(settings, settings.cube)
    check_reading(settings)
    contents = contents_of(settings.cube, settings)
    with contents.resources, blas_threads(1):
        cube = cube_in(contents, settings)
        table = None if settings.movers is None else str(settings.movers)
        movers = wanted_movers(several(settings.mover), table, cube, reporter.warn)
        radar = radar_of(settings, cube)
        for warning in (*cube.warnings, *radar.warnings):
            reporter.warn(f"{cube.path}: {warning}")
        for choice in cube.origin.choices:
            reporter.note(f"{cube.path}: {choice}.")
        with naming_file(cube.path):
            require_in_table(radar.geometry, movers.azimuth.tolist())
            receiver = receiver_of(cube, radar.geometry, settings.noise_power)
            require_recorded(movers, receiver.converter.blank)
        for doubt in receiver.doubts:
            reporter.warn(f"{cube.path}: {doubt}")
        header = _header(settings, cube, radar, movers, receiver.noise_power)
        rules = overwrite_rules(settings, reporter)
        rules = replace(rules, inputs=[*rules.inputs, *cube.origin.inputs, *radar.inputs])
        stem = "stdin" if cube.path == STANDARD_INPUT else Path(cube.path).stem
        path = cube_path(settings.output, f"{stem}.inject.h5", header, rules)
        blocks = _blocks(cube, receiver, movers, settings.seed)
        return deliver(header, blocks, path, reporter, _summary(cube, radar, receiver, len(movers)))


@keywords_of(InjectSettings)
def inject(settings: InjectSettings) -> PublicCube:
    """Add movers to a cube. The new cube has them in its truth, beside any that the old one had.

    Example:
        >>> cube = stapcov.simulate({"channels": 4, "pulses": 16}, range_bins=200)
        >>> busy = stapcov.inject(cube, mover=[(70, 0.31, 3, 25), (140, -0.2, 0, 25)])
        >>> stapcov.targets(busy)["truth/outcome"].tolist()
        ['found', 'found']
    """
    reporter = Reporter(settings.progress)
    return as_cube(run(settings, reporter), reporter)
