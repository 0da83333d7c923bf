import csv
import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import PLAIN, SAMPLE, SCENES, assert_close, clutter, draw, noise, write_cube
from scipy import stats
from scipy.io import savemat

import stapcov
from stapcov.radar.geometry import Geometry
from stapcov.radar.steering import Grid
from stapcov.sweeps.draws import guarded_windows, random_bins

TRUTH = clutter(2, 8)


def write_truth(matrix=TRUTH, **attrs):
    with h5py.File("truth.h5", "w") as file:
        file["R"] = matrix
        file["R"].attrs.update({"channels": 2, "pulses": 8, "channel_spacing": 0.7} | attrs)
    return "--truth truth.h5:R"


def test_steering_vectors_and_beams():
    grid = Grid(Geometry([0, 2, 5], [1, 2, 4], 0.4), np.linspace(-0.5, 0.5, 21), np.arange(-180, 181, 18))
    cells, beams = stapcov.steering_vectors([0, 2, 5], [1, 2, 4], grid.doppler, grid.azimuth, 0.4), grid.beams()
    assert cells[2 * 3 + 2, 13, 8] == pytest.approx(np.exp(2j * np.pi * (5 * 0.4 * np.sin(np.radians(-36)) + 4 * 0.15)))
    assert len(beams) == grid.distinct().sum() == 20 * 11
    assert np.abs(np.arange(-180, 181, 18)[grid.distinct().any(axis=0)]).max() == 90
    assert_close(np.abs(np.sum(beams.vectors[:, grid.cells()].conj() * cells, axis=0)), 9)
    assert_close(beams.products(clutter(3, 3)).reshape(-1, 9), beams.vectors.conj().T @ clutter(3, 3))


def test_scnr_is_the_papers_formula_and_the_truth_scores_0_db():
    steering, estimate = stapcov.steering_vectors(2, 8, [0.1, 0.3], [0, 20, 50]), clutter(2, 8, 3)
    y = steering[:, 1, 2]
    w = np.linalg.solve(estimate, y)
    expected = abs(y.conj() @ w) ** 2 / ((y.conj() @ np.linalg.solve(TRUTH, y)) * (w.conj() @ TRUTH @ w))
    assert stapcov.scnr(estimate, TRUTH, steering)[1, 2] == pytest.approx(expected.real)
    assert_close(stapcov.scnr(1e-14 * TRUTH, TRUTH, steering), np.ones((2, 3)))


def test_sample_follows_reed_mallett_and_brennan_and_is_missing_below_p(cli):
    outcome = cli("sweep -e sample -e spiked --K 8,16,32,64 --trials 300", write_truth())
    rows = [row for row in outcome.rows if row["estimator"] == "sample"]
    assert (rows[0]["trials"], rows[0]["scnr_db"]) == ("0", "") and "sample is missing at K = 8" in outcome.err
    assert outcome.rows[1]["trials"] == "300" and outcome.rows[1]["truth"] == "truth.h5:R"
    for row in rows[1:]:
        K, width = int(row["K"]), float(row["ci_high_db"]) - float(row["ci_low_db"])
        assert float(row["scnr_db"]) == pytest.approx(10 * np.log10((K - 16 + 2) / (K + 1)), abs=width)
        assert width < (0.5 if K == 16 else 0.1)


def test_tables_and_datasets_agree_with_a_plain_loop(cli):
    flags = "-e banded-spiked:mu_scale=1 -e banded-spiked --K 12,20 --trials 23 --seed 4 --channels 1,0 --pulses 0:8:2"
    rows, result = cli("sweep", flags, write_truth()).rows, stapcov.read_result("sweep.h5")
    elements = [8, 10, 12, 14, 0, 2, 4, 6]
    truth = TRUTH[np.ix_(elements, elements)]
    steering = stapcov.steering_vectors([1, 0], [0, 2, 4, 6], result["doppler"], result["azimuth"], 0.7)
    scores = []
    for trial in range(23):
        white = np.random.default_rng([4, 20, trial]).standard_normal((20, 8, 2)) @ [1, 1j] / np.sqrt(2)
        estimate = stapcov.estimate(np.linalg.cholesky(truth) @ white.T, "banded-spiked:mu_scale=1", 2)
        scores.append(stapcov.scnr(estimate.covariance, truth, steering))
    assert result.dims["scnr"] == ("estimator", "K", "doppler", "azimuth") and result["scnr"].shape == (2, 2, 21, 21)
    assert_close(result["scnr"][0, 1], np.mean(scores, axis=0))
    means = np.mean(scores, axis=(1, 2))
    assert_close(result["scnr_per_trial"][0, 1], means)
    interval = stats.t.interval(0.95, 22, means.mean(), stats.sem(means))
    found = [float(rows[2][key]) for key in ("scnr_db", "ci_low_db", "ci_high_db")]
    assert_close(found, 10 * np.log10([means.mean(), *interval]))
    for name, other in (("doppler", 2), ("azimuth", 1)):
        table = list(csv.DictReader(Path(f"sweep.{name}.csv").read_text().splitlines()))[42:63]
        assert [float(row[name]) for row in table] == result[name].tolist()
        assert_close([float(row["scnr_db"]) for row in table], 10 * np.log10(np.mean(scores, axis=(0, other))))


def test_a_seed_gives_the_same_numbers_whatever_else_is_run(cli):
    alone = cli("sweep -e banded-spiked --K 12 --trials 25", write_truth()).rows
    among = cli("sweep -e spiked -e banded-spiked --K 8,12 --trials 25", write_truth()).rows
    assert alone[0] in among
    every = cli("sweep -e spiked -e all --K 8,12 --trials 2", write_truth()).rows
    assert cli("sweep -e banded-spiked --K 12 --trials 2", write_truth()).rows[0] in every and len(every) == 32
    assert alone != cli("sweep -e banded-spiked --K 12 --trials 25 --seed 1", write_truth()).rows


def test_the_papers_ranking_and_where_it_ends(cli):
    banded, *others = (float(row["scnr_db"]) for row in cli("sweep --K 161 --trials 2").rows)
    assert banded == pytest.approx(-0.64, abs=0.05) and max(others) < -1.1
    rows = cli("sweep --K 128 --trials 2 -e banded-spiked -e diagonal-loading --config", SCENES / "ridge.yaml").rows
    assert float(rows[0]["scnr_db"]) < float(rows[1]["scnr_db"]) - 0.5


def test_sources_of_truth(cli):
    flags = "-e diagonal-loading --K 24 --trials 30"
    expected = float(cli("sweep", flags, write_truth(channel_spacing=0.5)).rows[0]["scnr_db"])
    savemat("truth.mat", {"R": TRUTH, "channels": 2.0})
    assert float(cli("sweep --truth truth.mat", flags).rows[0]["scnr_db"]) == pytest.approx(expected)
    write_cube("cube.h5", draw(TRUTH, 1000).reshape(2, 8, -1))
    for draws in ("gaussian", "bins"):
        outcome = cli("sweep cube.h5 --range-bin 20 --draw", draws, flags)
        assert "range bins 0 to 319" in outcome.err and "Warning" not in outcome.err
        assert float(outcome.rows[0]["scnr_db"]) == pytest.approx(expected, abs=0.35)
    assert "under 20p" in cli("sweep", PLAIN, flags).err
    assert cli("sweep --channels 1:3", SAMPLE, flags).rows[0]["truth"] == "true_covariance"
    stored, scene = (
        cli("sweep --pulses 2:9", flags, *source).rows[0] for source in ([SAMPLE], ["--scene", SCENES / "demo.yaml"])
    )
    assert float(stored["scnr_db"]) == pytest.approx(float(scene["scnr_db"])) and scene["truth"] == "scene"


def test_drawn_bins_keep_clear_of_the_reference_and_of_the_held_out_ones(tmp_path):
    with stapcov.open_cube(write_cube(tmp_path / "a.h5", np.arange(300).reshape(1, 1, -1) + 0j)) as cube:
        for trial in range(20):
            (training,), _ = random_bins(cube, range(50, 250), 0, 60)(60, trial)()
            assert len(set(training)) == 60 and not set(training) & set(range(50, 250))
            (training,), (held_out,) = guarded_windows(cube, 3, 0, 60)(60, trial)()
            assert len(set(training)) == 60 and np.abs(np.subtract.outer(training, held_out)).min() == 4


def test_the_residual_of_white_noise_is_its_power_over_p(cli):
    write_cube("a.h5", 10 * noise(0, 2, 8, 4000))
    (row,) = cli("sweep a.h5 --metric residual -e identity --K 8").rows
    # The mean of 16 exponential samples lies 0.14 dB low, in dB.
    assert float(row["residual_db"]) == pytest.approx(10 * np.log10(100 / 16) - 0.14, abs=0.1)
    (row,) = cli("sweep --metric residual -e identity --K 8", write_truth(100 * np.eye(16))).rows
    assert float(row["residual_db"]) == pytest.approx(10 * np.log10(100 / 16) - 0.14, abs=0.1)


def test_detection_probability_agrees_with_counting(cli):
    flags = "sweep --metric pd --pfa 1e-2 --target-snr 18 -e identity --K 4 --trials 2 --doppler -0.3 --azimuth 10"
    (row,) = cli(flags, write_truth(noise_power=1.0)).rows
    y = stapcov.steering_vectors(2, 8, [-0.3], [10], 0.7).ravel()
    output = y.conj() @ draw(TRUTH, 200_000)
    counted = np.mean(np.abs(output + 16 * np.sqrt(10**1.8 / 16)) > np.quantile(np.abs(output), 0.99))
    assert float(row["pd"]) == pytest.approx(counted, abs=0.01) and 0.05 < counted < 0.95


@pytest.mark.parametrize(
    ("truth", "flags", "status", "message"),
    [
        ({"matrix": TRUTH[:, :9]}, "", 1, "not a square matrix"),
        ({"matrix": TRUTH[:9, :9]}, "", 1, "wrong size"),
        ({"matrix": np.triu(TRUTH)}, "", 1, "not Hermitian"),
        ({"matrix": TRUTH - 2 * np.eye(16)}, "", 1, "not positive definite"),
        ({"matrix": TRUTH * np.nan}, "", 1, "NaN"),
        ({}, PLAIN, 1, "against the cube's 3 x 8"),
        ({}, "--K 64..8", 2, "--K"),
        ({}, "--K 1000000000", 1, "memory"),
        ({}, "--doppler 2", 2, "--doppler"),
        ({}, "--draw bins", 2, "needs a cube"),
        ({}, "--add-noise 1", 2, "applies to a cube"),
        ({}, "--truth nowhere.h5:R", 1, "nowhere.h5: cannot be read"),
        ({}, "--truth truth.h5:S", 1, "unknown dataset"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(truth, flags, status, message, cli):
    outcome = cli("sweep", write_truth(**truth), flags, status=status)
    assert message in outcome.err and not outcome.out and os.listdir() == ["truth.h5"]


def test_too_few_bins(cli):
    assert "--metric residual" in cli("sweep", write_cube("a.h5", noise(0, 3, 8, 40)), status=1).err
    assert "Lower --K" in cli("sweep a.h5 --metric residual --K 39", status=1).err


def test_a_truth_with_the_channel_fastest(cli):
    order, flags = np.arange(16).reshape(2, 8).T.ravel(), "-e auto --K 12 --trials 2"
    expected = cli("sweep", flags, write_truth())
    assert "looks concatenated" in cli("sweep --truth-order interleaved", flags, write_truth()).err
    interleaved = write_truth(TRUTH[np.ix_(order, order)])
    assert "--truth-order interleaved" in cli("sweep", flags, interleaved).err
    assert cli("sweep --truth-order interleaved", flags, interleaved) == expected and "Warning" not in expected.err


@pytest.mark.parametrize(
    "path",
    sorted(path for path in SCENES.iterdir() if "model: terrain" not in path.read_text()),
    ids=lambda path: path.stem,
)
def test_no_scene_is_taken_for_interleaved(path):
    cube = stapcov.simulate(path, range_bins=500)
    assert not stapcov.sweep(
        cube, truth=cube.true_covariance(), K=4, trials=1, estimator="identity", doppler=0
    ).warnings
