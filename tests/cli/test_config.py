import os
from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, ROOT, SAMPLE, SCENES

import stapcov

TEXT = """# Réglages
range-bin: 10:20
channels: [0, 2]
K: 030
estimator: banded-spiked:mu_scale=1.5,noise=refined
add_noise: 1e-14
no_covariance: yes
dataset:
"""
FLAGS = "--range-bin 10:20 --channels 0,2 --K 30 -e banded-spiked:mu_scale=1.5,noise=refined --add-noise 1e-14"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_config_as_people_save_it_equals_its_flags(encoding, newline, cli):
    Path("run.yaml").write_text(TEXT, encoding, newline=newline)
    assert cli("estimate --config run.yaml -o a.h5", PLAIN).out == cli("estimate", FLAGS, PLAIN).out
    assert "covariance" not in stapcov.read_result("a.h5")


def test_an_empty_config_is_noted(cli):
    Path("run.yaml").touch()
    assert "sets nothing" in cli("estimate --config run.yaml", PLAIN).err


def test_flags_win(cli):
    Path("run.yaml").write_text(TEXT + f"cube: {SAMPLE}", "utf-8")
    rows = cli("estimate --config run.yaml --K 20 --covariance -o a.h5", PLAIN).rows
    assert (rows[0]["K"], rows[0]["source"]) == ("20", str(PLAIN)) and "covariance" in stapcov.read_result("a.h5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gaurd: 3", "Did you mean 'guard'"),
        ("k: 3", "Did you mean 'K'"),
        ("K: many", "K: must be a whole number"),
        ("K: 3\nK: 4", "line 2: 'K' is set twice"),
        ("K:3", "space after each colon"),
        ("K: [3", "line 1"),
        ("estimator: {name: auto}", "as on the command line"),
        ("K: 3\n---\nK: 4", "one set"),
        ("\x01\x02\x03", "not YAML text"),
    ],
)
def test_bad_configs(text, message, cli):
    Path("run.yaml").write_text(text)
    assert message in cli("estimate --config run.yaml", PLAIN, status=2).err


@pytest.mark.parametrize(
    "command",
    [
        f"estimate cube.h5 {FLAGS} --seed 3 --dtype complex64",
        "detect cube.h5 --range-bin 10:20 --K 20 --doppler -0.1,0.2 --statistic ace --save-weights",
        "sweep cube.h5 --K 8..16 --trials 2 --metric residual -e auto -e spiked",
        "sweep --scene scene.yaml --pulses 0:4 --trials 2 --seed 1",
        "sweep --truth cube.h5:true_covariance --channels 1:3 --trials 2 --metric pd",
        "bound --p 30 --spikes 3 --K 20,40 --trials 2",
        "simulate --scene scene.yaml --range-bins 500",
    ],
)
def test_a_results_config_repeats_its_run_from_another_folder(command, cli):
    Path("cube.h5").write_bytes(SAMPLE.read_bytes())
    Path("scene.yaml").write_bytes((SCENES / "demo.yaml").read_bytes())
    cli(command, "-o first.h5")
    first = stapcov.read_result(Path("first.h5").resolve())
    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    Path("again.yaml").write_text(first.attrs["config"])
    cli(command.split()[0], "--config again.yaml -o again.h5")
    again = stapcov.read_result("again.h5")
    assert first.config == again.config and first.keys() == again.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], again[name])


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_run_settings_in_configs_work(path, cli):
    command = path.stem.split("_")[0]
    small = "--trials 2 --K 20" if command == "sweep" else "--range-bin 120 --K 40"
    assert cli(command, "--channels 0:4", small, SAMPLE, "--config", path).rows
