"""`inject`: a cube with movers added."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from stapcov.bench.lists import read_csv
from stapcov.commands.cubes import Cube as PublicCube
from stapcov.commands.cubes import as_cube
from stapcov.cube.cube import Cube, pieces
from stapcov.cube.opening import check_reading, contents_of, cube_in, inherit
from stapcov.cube.stated import TRUTH, stored_truth
from stapcov.radar.description import Described, radar_of
from stapcov.radar.grids import require_in_table
from stapcov.results.header import Header, printable
from stapcov.running.drawing import cube_path, deliver, header_like
from stapcov.running.reporter import Reporter
from stapcov.running.session import overwrite_rules
from stapcov.scenes.injection import Injector, echo_shape, noise_of, steered
from stapcov.scenes.movers import Echoes
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.inject import InjectSettings
from stapcov.settings.kinds import several
from stapcov.settings.python import keywords_of
from stapcov.sliding.stretches import response_of
from stapcov.support.errors import STANDARD_INPUT, StapcovError, naming_file
from stapcov.support.linalg import Array, decibels
from stapcov.support.machine import blas_threads
from stapcov.support.ranges import parse_mover


def _movers(settings: InjectSettings, cube: Cube, reporter: Reporter) -> Echoes:
    rows = [parse_mover(each) for each in several(settings.mover)]
    if settings.movers is not None:
        listed = read_csv(str(settings.movers), TRUTH)
        for note in listed.notes:
            reporter.warn(note)
        rows += np.column_stack([listed.columns[name] for name in TRUTH]).tolist()
    if not rows:
        raise StapcovError(f"{settings.movers} holds no mover. Give it a row for each.")
    for range_bin, doppler, azimuth, snr_db in rows:
        mover = f"the mover {range_bin:g},{doppler:g},{azimuth:g},{snr_db:g}"
        if not (0 <= range_bin < cube.range_bins and range_bin.is_integer()):
            raise StapcovError(f"{mover} lies outside the cube's range bins. Give one of 0 to {cube.range_bins - 1}.")
        if not (abs(doppler) <= 0.5 and abs(azimuth) <= 180 and abs(snr_db) <= 200):
            raise StapcovError(
                f"{mover} is out of range. Give a Doppler from -0.5 to 0.5 cycles a pulse, an azimuth from -180 to "
                "180 degrees, and an SNR in dB."
            )
    bins, dopplers, azimuths, snr_db = np.array(rows).T
    return Echoes(bins.astype(int), azimuths, dopplers, snr_db)


def _header(settings: InjectSettings, cube: Cube, radar: Described, movers: Echoes, noise: float) -> Header:
    earlier, origin = stored_truth(cube), cube.origin
    count = len(earlier.get("range_bin", ()))
    truth = {
        name: np.r_[earlier.get(name, np.full(count, np.nan)), values] if count else values
        for name, values in movers._asdict().items()
    }
    attrs = {"description": f"Movers added by stapcov to {printable(cube.path)}", "noise_power": noise}
    config = settings.recorded(
        cube=origin.file or IN_MEMORY, cpi=origin.source.cpi[0], mover=list(several(settings.mover)) or None
    )
    return header_like(cube, radar.geometry, "inject", config, truth, attrs)


def _blocks(cube: Cube, injector: Injector, movers: Echoes, seed: int) -> Iterator[Array]:
    phases = np.random.default_rng([seed, 4]).uniform(0, 2 * np.pi, len(movers.range_bin))
    for bins in pieces(cube):
        injector.add(X := cube.snapshots(bins), bins.start, movers, phases)
        yield X


def run(settings: InjectSettings, reporter: Reporter) -> Cube | Path:
    check_reading(settings := inherit(settings, settings.cube))
    with (contents := contents_of(settings.cube, settings)).resources, blas_threads(1):
        cube = cube_in(contents, settings)
        movers, radar = _movers(settings, cube, reporter), radar_of(settings, cube)
        for warning in (*cube.warnings, *radar.warnings):
            reporter.warn(f"{cube.path}: {warning}")
        with naming_file(cube.path):
            require_in_table(radar.geometry, movers.azimuth.tolist())
            noise, source = noise_of(cube, settings.noise_power)
        response, shape = echo_shape(cube, response_of(cube).taps)
        header, rules = _header(settings, cube, radar, movers, noise), overwrite_rules(settings, reporter)
        rules = replace(rules, inputs=[*rules.inputs, *cube.origin.inputs, *radar.inputs])
        stem = "stdin" if cube.path == STANDARD_INPUT else Path(cube.path).stem
        path = cube_path(settings.output, f"{stem}.inject.h5", header, rules)
        blocks = _blocks(cube, Injector(partial(steered, radar.geometry), response, noise), movers, settings.seed)
        lines = [
            ("Cube", f"{cube.path}: {cube}"),
            ("Radar", radar.geometry.notes),
            ("Noise", f"{decibels(noise):.2f} dB a sample, {source}"),
            ("Added", f"{len(movers.range_bin)} mover{'s' * (len(movers.range_bin) > 1)}; range response: {shape}"),
        ]
        return deliver(header, blocks, path, reporter, lines)


@keywords_of(InjectSettings)
def inject(settings: InjectSettings) -> PublicCube:
    """Add movers to a cube. The new cube has them in its truth, beside any that the old one had.

    Example:
        >>> cube = stapcov.simulate({"channels": 4, "pulses": 16}, range_bins=200)
        >>> busy = stapcov.inject(cube, mover=[(70, 0.31, 3, 25), (140, -0.2, 0, 25)])
        >>> stapcov.targets(busy)["truth/outcome"].tolist()
        ['found', 'found']
    """
    return as_cube(run(settings, reporter := Reporter(settings.progress)), reporter)
