"""Writing a simulated cube, a block of range bins at a time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stapcov.commands.parts.truth import require_room
from stapcov.radar.scenes.clutter import SceneModel
from stapcov.radar.scenes.returns import simulate_returns
from stapcov.radar.scenes.scene import Scene
from stapcov.results.destination import OverwriteRules
from stapcov.results.hdf5_layout import Field, Labelled
from stapcov.results.header import Header, fingerprint
from stapcov.results.workspace import Workspace
from stapcov.running.runner import Reporter


def simulate(scene: Scene, seed: int, path: Path, rules: OverwriteRules, reporter: Reporter) -> None:
    channels, pulses, range_bins = scene.channels, scene.pulses, scene.range_bins
    config = {"seed": seed, "scene": scene.as_config()}
    attrs = {
        "description": "Simulated by stapcov",
        "channels": channels,
        "pulses": pulses,
        "channel_spacing": scene.channel_spacing,
        "noise_power": scene.noise_power,
    }
    cube = Field("complex64", ("channel", "pulse", "range"), (pulses, range_bins))
    header = Header("simulate", config, fingerprint("simulate", config), {"cube": cube}, attrs=attrs)
    rules.check_result(path, header, ())
    require_room(channels * pulses)
    model = SceneModel(scene)
    header = replace(header, fixed={"true_covariance": Labelled(model.covariance(), ("row", "column"))})
    with Workspace(path, header, channels) as workspace:
        workspace.begin(afresh=True)
        with reporter.progress(range_bins, "range bins") as advance:
            offset = workspace.row_file.offsets["cube"]
            for block in simulate_returns(model, seed):
                rows = np.ascontiguousarray(block, cube.dtype)
                for index, row in enumerate(rows):
                    workspace.row_file.write_at(offset + index * range_bins * rows.itemsize, row)
                offset += rows[0].nbytes
                advance(block.shape[1])
        workspace.finish()
