"""`simulate`: drawing a cube, a block of range bins at a time; or a flight, a CPI at a time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stapcov.commands.cubes import Cube as PublicCube
from stapcov.commands.cubes import as_cube
from stapcov.cube.cube import Cube
from stapcov.results.cubes import cube_field
from stapcov.results.header import Header, fingerprint
from stapcov.running.drawing import cube_path, deliver, deliver_cpis
from stapcov.running.reporter import Reporter
from stapcov.running.session import overwrite_rules
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.flight import SimulatedFlight
from stapcov.scenes.ideal import Interference
from stapcov.scenes.movers import Movers, movers, with_targets
from stapcov.scenes.pulses import Chirp, pulse_of
from stapcov.scenes.resolving import resolve_scene
from stapcov.scenes.returns import simulate_returns
from stapcov.scenes.scene import Flight, Scene
from stapcov.settings.commands.simulate import SimulateSettings
from stapcov.settings.python import keywords_of
from stapcov.support.constants import PATH_COLUMNS
from stapcov.support.datasets import Field, Labelled
from stapcov.support.linalg import Array
from stapcov.support.machine import blas_threads
from stapcov.support.spelling import setting
from stapcov.sweeps.truth import require_room


def _chirp_flag(scene: Scene) -> str:
    """The value of --compress for the scene's chirp."""
    rate = scene.radar.sample_rate
    bandwidth = scene.pulse.bandwidth or rate
    return f"lfm:bandwidth={bandwidth:.12g},duration={scene.pulse.samples / rate:.12g},rate={rate:.12g}"


def _header(scene: Scene, seed: int) -> Header:
    config = {"seed": seed, "scene": scene.as_config()}
    attrs = {
        "description": "Simulated by stapcov",
        "channels": scene.channels,
        "pulses": scene.pulses,
        "channel_spacing": scene.channel_spacing,
        "noise_power": scene.noise_power,
        **scene.stated,
    }
    if scene.pulse.shape == "chirp":
        attrs["compress"] = _chirp_flag(scene)
    cube = cube_field("complex64", scene.pulses, scene.range_bins)
    return Header("simulate", config, fingerprint("simulate", config), cube, attrs=attrs)


def _waveform(scene: Scene) -> dict[str, Labelled]:
    pulse = pulse_of(scene)
    return {"waveform": Labelled(pulse.echo(pulse.delays), ("sample",))} if isinstance(pulse, Chirp) else {}


def _true_targets(columns: dict[str, Array]) -> dict[str, Labelled]:
    return {f"truth/{name}": Labelled(values, ("true_target",)) for name, values in columns.items() if len(values)}


def _truth(model: SceneModel, moving: Movers) -> dict[str, Labelled]:
    """What is stored beside the cube. A terrain has no one covariance, and compression changes that of a chirp."""
    truth = _waveform(model.scene)
    if not truth and model.scene.model != "terrain":
        truth["true_covariance"] = Labelled(model.covariance(), ("row", "column"))
    return truth | _true_targets(vars(with_targets(model, moving)))


def _flight_header(header: Header, flight: SimulatedFlight) -> Header:
    """The header of a cube, made that of a flight: with each CPI's radar and platform, and the true paths."""
    scene, platform = flight.scene, flight.platform
    by_cpi = {"time_s": flight.times, "prf": flight.prfs, "look": flight.looks, "boresight": platform.boresight}
    fixed = {name: Labelled(values, ("cpi",)) for name, values in by_cpi.items()}
    fixed["platform_position"] = Labelled(platform.position, ("cpi", "east_north_up"))
    fixed["platform_velocity"] = Labelled(platform.velocity, ("cpi", "east_north_up"))

    states = np.concatenate([flight.places, flight.velocities], axis=-1)
    for name, values in zip(PATH_COLUMNS, np.moveaxis(states, -1, 0), strict=True):
        fixed[f"paths/{name}"] = Labelled(values, ("cpi", "mover"))
    echoes = [flight.movers(cpi) for cpi in range(scene.flight.cpis)]
    cpis = np.repeat(np.arange(len(echoes)), [len(seen) for seen in echoes])
    fixed |= _true_targets({"cpi": cpis, **vars(Movers.joined(echoes))}) | _waveform(scene)

    cube = Field("complex64", ("cpi", "channel", "pulse", "range"), (scene.channels, scene.pulses, scene.range_bins))
    attrs = {name: value for name, value in header.attrs.items() if name not in by_cpi}
    return replace(header, fields={"cube": cube}, fixed=fixed, attrs=attrs)


def run(settings: SimulateSettings, reporter: Reporter) -> Cube | Path:
    scene = resolve_scene(settings.scene, reporter.warn, settings.seed, settings.range_bins)
    scene = replace(scene, range_bins=settings.range_bins or scene.range_bins)
    scene = replace(scene, flight=replace(scene.flight, cpis=settings.cpis or scene.flight.cpis))
    if scene.flight.cpis == 1 and scene.flight != Flight() and settings.cpis is None:
        reporter.warn(f"scene.flight has no effect on one CPI. Give {setting('cpis')}, or set its cpis.")
    header = _header(scene, settings.seed)
    path = cube_path(settings.output, "simulate.h5", header, overwrite_rules(settings, reporter))
    require_room(scene.channels * scene.pulses)
    shape = "{channels} channels x {pulses} pulses x {range_bins} range bins; noise {noise_power_db:g} dB"
    lines = [("Simulated", shape.format_map(vars(scene)))]
    with blas_threads(1):
        if scene.flight.cpis > 1:
            flight = SimulatedFlight(scene, settings.seed)
            lines.append(("Flight", f"{scene.flight.cpis} CPIs, {scene.flight.revisit:g} s apart"))
            return deliver_cpis(_flight_header(header, flight), flight.cubes(), path, reporter, lines)
        model = SceneModel(scene)
        interference = Interference(model, settings.seed)
        moving = movers(interference)
        header = replace(header, fixed=_truth(model, moving))
        blocks = simulate_returns(interference, moving)
        return deliver(header, blocks, path, reporter, lines)


@keywords_of(SimulateSettings)
def simulate(settings: SimulateSettings) -> PublicCube:
    """Draw a cube of a simulated scene, given by name, as a YAML file or as a dict of its keys. It keeps its truth.

    Example:
        >>> cube = stapcov.simulate({"channels": 4, "pulses": 32}, range_bins=500, seed=1)
        >>> cube.shape, cube.true_covariance().shape
        ((4, 32, 500), (128, 128))
    """
    reporter = Reporter(settings.progress)
    return as_cube(run(settings, reporter), reporter)
