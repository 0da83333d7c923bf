"""`simulate`: drawing a cube, a block of range bins at a time."""

from dataclasses import replace
from pathlib import Path

from stapcov.commands.cubes import Cube as PublicCube
from stapcov.commands.cubes import as_cube
from stapcov.cube.cube import Cube
from stapcov.results.cubes import cube_field
from stapcov.results.header import Header, fingerprint
from stapcov.running.drawing import cube_path, deliver
from stapcov.running.reporter import Reporter
from stapcov.running.session import overwrite_rules
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.movers import Echoes, movers, with_targets
from stapcov.scenes.pulses import Chirp, pulse_of
from stapcov.scenes.resolving import resolve_scene
from stapcov.scenes.returns import simulate_returns
from stapcov.scenes.scene import Scene
from stapcov.settings.commands.simulate import SimulateSettings
from stapcov.settings.python import keywords_of
from stapcov.support.datasets import Labelled
from stapcov.support.machine import blas_threads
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


def _truth(model: SceneModel, moving: Echoes) -> dict[str, Labelled]:
    """What is stored beside the cube. A terrain has no one covariance, and compression changes that of a chirp."""
    truth, pulse = {}, pulse_of(model.scene)
    if isinstance(pulse, Chirp):
        truth["waveform"] = Labelled(pulse.echo(pulse.delays), ("sample",))
    elif model.scene.model != "terrain":
        truth["true_covariance"] = Labelled(model.covariance(), ("row", "column"))
    echoes = with_targets(model, moving)
    return truth | {
        f"truth/{name}": Labelled(values, ("true_target",)) for name, values in echoes._asdict().items() if len(values)
    }


def run(settings: SimulateSettings, reporter: Reporter) -> Cube | Path:
    scene = resolve_scene(settings.scene, reporter.warn, settings.seed, settings.range_bins)
    scene = replace(scene, range_bins=settings.range_bins or scene.range_bins)
    header = _header(scene, settings.seed)
    path = cube_path(settings.output, "simulate.h5", header, overwrite_rules(settings, reporter))
    require_room(scene.channels * scene.pulses)
    with blas_threads(1):
        model = SceneModel(scene)
        moving = movers(interference := Interference(model, settings.seed))
        header, blocks = replace(header, fixed=_truth(model, moving)), simulate_returns(interference, moving)
        shape = "{channels} channels x {pulses} pulses x {range_bins} range bins; noise {noise_power_db:g} dB"
        return deliver(header, blocks, path, reporter, [("Simulated", shape.format_map(vars(scene)))])


@keywords_of(SimulateSettings)
def simulate(settings: SimulateSettings) -> PublicCube:
    """Draw a cube of a simulated scene, given by name, as a YAML file or as a dict of its keys. It keeps its truth.

    Example:
        >>> cube = stapcov.simulate({"channels": 4, "pulses": 32}, range_bins=500, seed=1)
        >>> cube.shape, cube.true_covariance().shape
        ((4, 32, 500), (128, 128))
    """
    return as_cube(run(settings, reporter := Reporter(settings.progress)), reporter)
