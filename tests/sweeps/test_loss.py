"""SINR loss, its notch, and the adapted pattern."""

from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, SAMPLE, SCENES, assert_close, assert_same_results

import stapcov


def test_the_optimum_loss_and_notch_of_one_scatterer_have_a_closed_form():
    y = stapcov.steering_vectors(2, 16, [0.48], [20]).ravel()  # Its notch wraps round the end of the axis.
    truth = 3 * (np.eye(32) + 1e4 * np.outer(y, y.conj()))
    result = stapcov.sweep(
        truth=truth,
        channels=2,
        noise_power=3,
        metric="loss",
        look=20,
        estimator="optimum",
        K=2,
        trials=1,
        prf=1000,
        frequency=299_792_458,
    )

    def loss(offset):
        return 1 - (np.sinc(16 * offset) / np.sinc(offset)) ** 2 * 32e4 / (1 + 32e4)

    assert result["azimuth"].tolist() == [20]
    assert_close(result["loss"].ravel(), loss(result["doppler"] - 0.48), 1e-8)
    offsets = np.linspace(0, 0.05, 50_001)
    mdv, (row,) = offsets[np.abs(loss(offsets) - 10**-0.5).argmin()], result.table()
    assert (row["mdv"], row["mdv_mps"], 1 - row["usable_doppler"]) == pytest.approx((mdv, 500 * mdv, 2 * mdv), rel=0.01)


def test_loss_is_scnr_times_the_optimum_loss_and_shards_agree():
    options = dict(K=[8, 32], trials=3, estimator=["optimum", "efa", "auto"], doppler="-0.4:0.4:0.2", azimuth=[-20, 0])
    loss, scnr = (stapcov.sweep(SAMPLE, metric=metric, **options) for metric in ("loss", "scnr"))
    assert_close(loss["loss"], scnr["scnr"] * loss["loss"][:1])
    assert_close(loss["look_loss"][..., 20], loss["loss"][:, :, 0, 1])
    assert (loss["mdv"][0] < loss["mdv"][1:]).all() and (loss["usable_doppler"][0] > loss["usable_doppler"][1:]).all()
    shards = [stapcov.sweep(SAMPLE, metric="loss", shard=(index, 2), **options) for index in range(2)]
    assert_same_results(stapcov.merge(shards), loss)


def test_the_command_its_figure_and_its_refusal(cli):
    rows = cli(
        "sweep --metric loss --K 4,16 --trials 2 -e optimum -e jdl:load=0 --plot a.png --scene", SCENES / "demo.yaml"
    ).rows
    assert list(rows[0])[3:] == ["loss_db", "ci_low_db", "ci_high_db", "p", "truth", "mdv", "mdv_mps", "usable_doppler"]
    assert [row["mdv"] == "" for row in rows] == [False, True, False, False] and Path("a.png").exists()
    curve = stapcov.plot("sweep.h5", figure="loss", K=16).axes[0].get_lines()[0].get_ydata()
    assert_close(curve, 10 * np.log10(stapcov.read_result("sweep.h5")["look_loss"][0, 1]))
    assert "--noise-power" in cli("sweep --metric loss", PLAIN, status=1).err


def test_the_pattern_passes_its_cell_and_nulls_a_jammer(cli):
    scene = {"channels": 8, "pulses": 8, "array": {"elements_per_channel": 1}, "clutter": {"power_db": -50}}
    stapcov.simulate(scene | {"jammers": [{"azimuth": 25, "power_db": 40}]}, range_bins=1, output="a.h5").close()
    gain = stapcov.plot("a.h5", figure="pattern", doppler=-0.25, azimuth=-10).axes[0].collections[0].get_array()
    assert gain[32, 80] == pytest.approx(0, abs=1e-6) and gain[:, 115].max() < -65
