import os

import numpy as np
import pytest
from helpers import (
    PLAIN,
    SAMPLE,
    Scene,
    assert_close,
    assert_same_results,
    clutter,
    draw,
    noise,
    plain_cube,
    write_cube,
)
from scipy.optimize import brentq

import stapcov
from stapcov.detection.statistics import statistics
from stapcov.estimators.structures.dense import Dense
from stapcov.radar.geometry import Geometry
from stapcov.radar.steering import Grid

MOUNTAINTOP = os.environ.get("STAPCOV_MOUNTAINTOP", "")
measured = pytest.mark.skipif(not os.path.isfile(MOUNTAINTOP), reason="set STAPCOV_MOUNTAINTOP to t38pre01v1_cpi_6.mat")


@pytest.mark.parametrize("statistic", ["amf", "ace"])
def test_statistics_and_weights_are_their_formulas(statistic, cli):
    cli("detect --range-bin 7,50 --K 20 --channels 0,2 --covariance --save-weights -o a --statistic", statistic, PLAIN)
    result = stapcov.read_result("a.h5")
    assert result["statistic"].shape == result["threshold"].shape == (2, 21, 21)
    steering = stapcov.steering_vectors([0, 2], 8, result["doppler"], result["azimuth"]).reshape(16, -1)
    x, precision = plain_cube()[[0, 2], :, 50].ravel(), np.linalg.inv(result["covariance"][1])
    gain = np.einsum("pb,pq,qb->b", steering.conj(), precision, steering).real
    expected = np.abs(steering.conj().T @ precision @ x) ** 2 / gain
    assert_close(
        result["statistic"][1].ravel(), expected / (1 if statistic == "amf" else (x.conj() @ precision @ x).real)
    )
    assert_close(result["weights"][1].reshape(-1, 16).T, precision @ steering / gain)


@pytest.mark.parametrize(("block", "range_bin", "first"), [(1, 100, 100), (16, 96, 96), (16, 111, 96)])
def test_the_amfs_threshold_is_rohlings_on_the_64_bins_beyond_the_training(block, range_bin, first):
    X = 1e-7 * draw(clutter(4, 8, 1000), 200)
    flags = dict(K=12, guard=2, block=block, range_bin=range_bin, pfa=1e-3, doppler=0.3, azimuth=[0, 20])
    result = stapcov.detect(X.reshape(4, 8, -1), covariance=True, **flags)
    beyond = 2 + 6 + np.arange(32)  # The guards, and half of K.
    reference = X[:, np.r_[first - 1 - beyond, first + block + beyond]]
    steering = stapcov.steering_vectors(4, 8, [0.3], [0, 20])[:, 0]
    weights = np.linalg.solve(result["covariance"][0], steering)
    outputs = abs(reference.T @ weights.conj()) ** 2 / np.sum(steering.conj() * weights, axis=0).real
    cells = np.arange(64, 64 - 48, -1)
    factor = brentq(lambda factor: np.prod(cells / (cells + factor)) - 1e-3, 1, 100)
    assert_close(result["threshold"].ravel(), factor * np.sort(outputs, axis=0)[47], 1e-8)


def test_in_white_noise_aces_threshold_is_that_of_its_beta_law():
    flags = dict(estimator="identity", statistic="ace", K=12, range_bin=100, pfa=1e-3)
    thresholds = stapcov.detect(noise(0, 4, 8, 200), **flags)["threshold"]
    chances = (1 - thresholds) ** (32 - 1)
    assert np.median(chances) == pytest.approx(1e-3, rel=0.3)


def test_aces_false_alarms_come_at_the_rate_asked_for_in_clutter():
    cube = 1e-7 * draw(clutter(4, 8, 1000), 1200).reshape(4, 8, -1)
    rows = stapcov.detect(cube, K=12, block=8, pfa=1e-3, statistic="ace").table()
    assert 0.5e-3 < len(rows) / (1200 * 200) < 2e-3


def test_ace_and_its_threshold_ignore_the_power_of_bins_that_were_not_trained_on():
    X, beams = draw(clutter(2, 8), 65), Grid(Geometry(range(2), range(8), 0.5), [0, 0.3], [10]).beams()
    plain, scaled = (
        statistics(Dense(clutter(2, 8, 3)), beams, Z, 1, "ace", 1e-3) for Z in (X, X * np.geomspace(1, 1e3, 65))
    )
    assert_close(scaled[0], plain[0]), assert_close(scaled[1], plain[1])


@pytest.mark.parametrize("statistic", ["amf", "ace"])
def test_targets_are_found_once_with_their_signs(statistic, cli):
    rows = cli("detect --range-bin 90:150,420:480 --K 48 --pfa 1e-7 --statistic", statistic, SAMPLE).rows
    levels = [float(row["statistic_db"]) for row in rows]
    assert levels == sorted(levels, reverse=True)
    cells = [(int(row["range_bin"]), float(row["doppler"]), float(row["azimuth"])) for row in rows]
    assert {cell[0] for cell in cells} == {120, 450} and max(abs(cell[2]) for cell in cells) <= 90
    strongest = [next(cell for cell in cells if cell[0] == range_bin) for range_bin in (120, 450)]
    assert strongest == [(120, 0.3, 0), (450, -0.25, 18)]


def test_a_window_that_takes_every_bin_still_gets_a_threshold(cli):
    cube = draw(clutter(4, 8), 60).reshape(4, 8, -1)
    cube[..., 30] += 3 * stapcov.steering_vectors(4, 8, [-0.3], [36]).reshape(4, 8)
    outcome = cli("detect", write_cube("a.h5", cube))
    assert "A smaller --K avoids that" in outcome.err
    assert list(outcome.rows[0].values())[:3] == ["30", "-0.3", "36.0"]


def test_the_default_grid_follows_the_doppler_resolution_and_a_coarse_one_is_noted(cli):
    write_cube("a.h5", draw(clutter(12, 32), 100).reshape(12, 32, -1))
    outcome = cli("detect a.h5 --range-bin 50 --K 20")
    assert len(stapcov.read_result("a.detect.h5")["doppler"]) == 41
    assert "steps of --azimuth" in outcome.err and "steps of --doppler" not in outcome.err
    assert outcome.out == "range_bin,doppler,azimuth,statistic_db,threshold_db,range_m,doppler_hz,velocity_mps\n"


@measured
@pytest.mark.parametrize(("estimator", "margin_db"), [("banded-spiked", 11), ("auto", 18), ("identity", None)])
def test_the_mountaintop_target(estimator, margin_db, cli):
    flags = "--compress lfm:bandwidth=5e5,duration=1e-4,rate=1e6 --K 64 --guard 5 --range-bin 100:200"
    rows = cli("detect -o a.h5 --azimuth 15 --doppler 0.25 -e", estimator, flags, MOUNTAINTOP).rows
    levels, distance = (
        10 * np.log10(stapcov.read_result("a.h5")["statistic"].ravel()),
        np.abs(np.arange(100, 200) - 147),
    )
    if margin_db is None:
        assert distance[levels.argmax()] > 5 and all(abs(int(row["range_bin"]) - 147) > 1 for row in rows)
    else:
        assert abs(int(rows[0]["range_bin"]) - 147) <= 1 and levels.max() - levels[distance > 5].max() >= margin_db


@measured
def test_auto_leaves_the_least_mountaintop_clutter(cli):
    papers = "-e banded-spiked -e tabasco -e spiked -e diagonal-loading"
    cli("sweep --metric residual --K 32,64,128 --trials 10 -o a.h5 -e auto", papers, MOUNTAINTOP)
    assert not stapcov.read_result("a.h5")["residual_db"].mean(axis=(2, 3)).argmin(axis=0).any()


def test_a_block_shares_one_estimate_whichever_bins_are_asked_for():
    options = dict(K=20, block=12, guard=1, estimator="auto", covariance=True)
    whole, some = (stapcov.detect(PLAIN, range_bin=bins, **options) for bins in ("all", [79, 25, 35, 36]))
    assert some["training_bins"][1].tolist() == [*range(13, 23), *range(37, 47)]
    for name in ("statistic", "threshold", "covariance", "training_bins"):
        assert np.array_equal(some[name], whole[name][[79, 25, 35, 36]])
    steering, precision = stapcov.steering_vectors(3, 8, [0.1], [18]).ravel(), np.linalg.inv(some["covariance"][2])
    expected = abs(steering.conj() @ precision @ plain_cube()[..., 35].ravel()) ** 2 / (
        steering.conj() @ precision @ steering
    )
    assert some["statistic"][2, 12, 11] == pytest.approx(expected.real)
    shards = [
        stapcov.detect(PLAIN, shard=(index, 3), workers=workers, **options) for index, workers in enumerate([2, 1, 1])
    ]
    assert_same_results(stapcov.merge(shards), whole)


def test_defaults_draw_no_warning(cli):
    write_cube("a.h5", draw(Scene("ridge").truth, 300).reshape(4, 64, -1), channel_spacing=1.5)
    estimated, detected = (cli(line, "a.h5").err for line in ("estimate --K 161", "detect --K 99 --range-bin 9"))
    assert "Repaired" in estimated and "steps of --azimuth" in detected and "Warning" not in estimated + detected
    assert "Warning: The steps" in cli("detect a.h5 --range-bin 9 --azimuth -90:90:30").err


def test_rows_have_metres_and_speeds(cli):
    row = cli("detect --range-bin 120 --K 48 --frequency 450MHz --prf 300 --sample-rate 1MHz", SAMPLE).rows[0]
    assert list(row)[5:] == ["range_m", "doppler_hz", "velocity_mps"]
    assert [float(each) for each in list(row.values())[5:]] == pytest.approx([17987.5, 90, 29.979], rel=1e-4)


@pytest.mark.parametrize(
    "options", [dict(), dict(statistic="ace"), dict(estimator="auto", block=4), dict(estimator="efa")]
)
def test_the_output_is_that_of_the_weights_with_the_statistic_as_its_power(options):
    result = stapcov.detect(SAMPLE, range_bin="118:122", K=48, save_output=True, save_weights=True, **options)
    filtered = np.einsum("rfap,pr->rfa", result["weights"].conj(), stapcov.open_cube(SAMPLE).snapshots("118:122"))
    assert_close(result["output"], filtered / abs(filtered) * np.sqrt(result["statistic"]), 1e-8)
