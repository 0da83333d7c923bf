"""A sweep's truth against its noise power and its bins."""

import numpy as np
import pytest
from helpers import Scene, clutter, draw, write_cube

import stapcov

TRUTH = 7 * clutter(4, 16, 1000)
CUBE = draw(TRUTH, 300).reshape(4, 16, -1)
FEW = dict(K=32, trials=3, estimator=["auto", "optimum"])


def pd(*cube, **flags):
    rows = stapcov.sweep(*cube, metric="pd", target_snr=13, **FEW, **flags).table()
    return np.array([row["pd"] for row in rows])


def test_pd_takes_the_files_noise_power_or_else_estimates_it(tmp_path):
    given = pd(CUBE, noise_power=7)
    assert pd(write_cube(tmp_path / "a.h5", CUBE, noise_power=7)).tolist() == given.tolist()
    assert 0.2 < given[0] < 0.9 and pd(CUBE) == pytest.approx(given, abs=0.03)


@pytest.mark.parametrize("form", ["exact", "single", "sample"])
def test_the_noise_power_of_a_bare_truth(form):
    strong = clutter(4, 16, 3e6)
    X = draw(clutter(4, 16), 400)
    truth = {"exact": Scene("ridge").truth, "single": strong.astype("c8"), "sample": X @ X.conj().T / 400}[form]
    assert pd(truth=truth, channels=4) == pytest.approx(pd(truth=truth, channels=4, noise_power=1), abs=0.04)


def test_the_optimum_of_a_sampled_truth_is_the_true_one():
    sampled, exact = (
        stapcov.sweep(CUBE, metric="loss", noise_power=7, truth=truth, **FEW).table()[1] for truth in (None, TRUTH)
    )
    assert sampled["loss_db"] == pytest.approx(exact["loss_db"], abs=0.25)


@pytest.mark.parametrize("stated", [7000, 0.07])
def test_a_wrong_noise_power_is_named_and_the_files_agree(stated):
    result = stapcov.sweep(CUBE, truth=TRUTH, metric="loss", noise_power=stated, **FEW)
    assert "floor of 7 (8.5 dB)" in result.warnings[0] and "not in dB" in result.warnings[0]
    assert [row["loss_db"] for row in result.table()] == pytest.approx(
        10 * np.log10(result["loss"].mean(axis=(1, 2, 3)))
    )


@pytest.mark.parametrize("command", ["sweep --metric loss", "sweep --metric pd", "inject --mover 5,0.2,0,9"])
def test_a_noise_power_in_db_is_not_called_missing(command, cli):
    assert (
        "If that is in dB, the power is 0.001" in cli(command, write_cube("a.h5", CUBE, noise_power=-30), status=1).err
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (dict(truth=TRUTH.conj()), "Its conjugate does fit"),
        (dict(truth=TRUTH, conjugate=True), "Leave out conjugate"),
        (dict(truth=TRUTH, add_noise=100), "add 100 to its diagonal"),
        (dict(truth=clutter(16, 4, 1000)), "Check that it is this cube's"),
    ],
)
def test_a_truth_that_does_not_fit_the_bins(flags, words):
    assert any(words in each for each in stapcov.sweep(CUBE, draw="bins", **FEW, **flags).warnings)


def test_one_that_fits_at_another_scale_or_under_texture_draws_no_warning():
    textured = stapcov.simulate({"channels": 4, "pulses": 16, "clutter": {"texture_shape": 0.5}}, range_bins=300)
    assert not stapcov.sweep(CUBE, truth=1e6 * TRUTH, draw="bins", **FEW).warnings
    assert not stapcov.sweep(textured, draw="bins", **FEW).warnings


def test_clutter_in_every_dimension_is_not_taken_for_a_wrong_noise_power():
    scene = {"channels": 4, "pulses": 16, "noise_power_db": 0, "clutter": {"power_db": 45}}
    assert not stapcov.sweep(scene=scene, metric="loss", **FEW).warnings
    X = np.asarray(stapcov.simulate(scene, range_bins=1280).snapshots()).reshape(4, 16, -1)
    assert not stapcov.sweep(X, metric="loss", noise_power=1, **FEW).warnings
