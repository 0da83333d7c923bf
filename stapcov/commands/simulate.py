"""`simulate`: drawing a cube, a block of range bins at a time."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.cube.formats.files import open_contents
from stapcov.cube.formats.members import Contents
from stapcov.cube.formats.memory import hold
from stapcov.cube.opening import cube_in
from stapcov.results.destination import result_path
from stapcov.results.header import Header, fingerprint
from stapcov.results.workspace import Workspace
from stapcov.running.reporter import Reporter
from stapcov.running.session import overwrite_rules
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.movers import Echoes, movers, with_targets
from stapcov.scenes.returns import simulate_returns
from stapcov.scenes.scene import Scene, resolve_scene
from stapcov.settings.commands import SimulateSettings
from stapcov.settings.groups import Reading
from stapcov.settings.python import keywords_of
from stapcov.support.datasets import Field, Labelled
from stapcov.support.linalg import Array
from stapcov.support.machine import blas_threads, require_memory
from stapcov.sweeps.truth import require_room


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
    cube = Field("complex64", ("channel", "pulse", "range"), (scene.pulses, scene.range_bins))
    return Header("simulate", config, fingerprint("simulate", config), {"cube": cube}, attrs=attrs)


def _truth(model: SceneModel, moving: Echoes) -> dict[str, Labelled]:
    """A terrain has no one covariance."""
    truth = (
        {} if model.scene.model == "terrain" else {"true_covariance": Labelled(model.covariance(), ("row", "column"))}
    )
    echoes = with_targets(model, moving)
    return truth | {
        f"truth/{name}": Labelled(values, ("true_target",)) for name, values in echoes._asdict().items() if len(values)
    }


def _draw(model: SceneModel, blocks: Iterator[Array], reporter: Reporter, store: Callable[[int, Array], None]) -> None:
    """Call `store` with the first bin and the (p, bins) samples of each block."""
    first = 0
    with reporter.progress(model.scene.range_bins, "range bins") as advance:
        for block in blocks:
            store(first, np.ascontiguousarray(block, np.complex64))
            first += block.shape[1]
            advance(block.shape[1])


def _in_memory(model: SceneModel, header: Header, blocks: Iterator[Array], reporter: Reporter) -> Contents:
    scene = model.scene
    require_memory(8 * model.p * scene.range_bins, "the cube", "Give --output to write it to a file instead.")
    samples = np.empty((model.p, scene.range_bins), np.complex64)
    _draw(model, blocks, reporter, lambda first, block: np.copyto(samples[:, first : first + block.shape[1]], block))
    arrays = {"cube": samples.reshape(scene.channels, scene.pulses, -1)}
    arrays |= {name: dataset.values for name, dataset in header.fixed.items()}
    return hold(arrays, header.attrs, {"cube": header.fields["cube"].dims})


def _to_file(model: SceneModel, header: Header, blocks: Iterator[Array], reporter: Reporter, path: Path) -> None:
    workspace = Workspace(path, header, model.scene.channels)

    def store(first: int, block: Array) -> None:
        for index, row in enumerate(block):
            place = (index * model.scene.range_bins + first) * block.itemsize
            workspace.row_file.write_at(workspace.row_file.offsets["cube"] + place, row)

    with workspace:
        workspace.begin(afresh=True)
        _draw(model, blocks, reporter, store)
        workspace.finish()
    shape = "{channels} channels x {pulses} pulses x {range_bins} range bins; noise {noise_power_db:g} dB"
    wrote = f"{path}: {', '.join(dict.fromkeys(name.partition('/')[0] for name in (*header.fields, *header.fixed)))}"
    reporter.summary([("Simulated", shape.format_map(vars(model.scene))), ("Wrote", wrote)])


def run(settings: SimulateSettings, reporter: Reporter) -> Cube | Path:
    scene = resolve_scene(settings.scene)
    scene = replace(scene, range_bins=settings.range_bins or scene.range_bins)
    header = _header(scene, settings.seed)
    path = None if settings.output is None else result_path(os.fspath(settings.output), "simulate.h5")
    if path is not None:
        overwrite_rules(settings, reporter).check_result(path, header, ())
    require_room(scene.channels * scene.pulses)
    with blas_threads(1):
        model = SceneModel(scene)
        moving = movers(interference := Interference(model, settings.seed))
        header, blocks = replace(header, fixed=_truth(model, moving)), simulate_returns(interference, moving)
        if path is None:
            return cube_in(_in_memory(model, header, blocks, reporter), Reading())
        _to_file(model, header, blocks, reporter, path)
        return path


@keywords_of(SimulateSettings)
def simulate(settings: SimulateSettings) -> Cube:
    """Draw a cube of a simulated scene, given as a dict of its keys or as a YAML file. It keeps its truth.

    Example:
        >>> cube = stapcov.simulate({"channels": 4, "pulses": 32}, range_bins=500, seed=1)
        >>> cube.shape, cube.true_covariance().shape
        ((4, 32, 500), (128, 128))
    """
    made = run(settings, Reporter(settings.progress))
    return made if isinstance(made, Cube) else cube_in(open_contents(made), Reading())
