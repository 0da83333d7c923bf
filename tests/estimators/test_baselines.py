"""efa, jdl, sparse-bayes, knowledge-aided and optimum, each against an independent answer."""

import h5py
import numpy as np
import pytest
from helpers import PLAIN, SAMPLE, SCENES, Scene, assert_close, clutter, draw, noise, sample_covariance

import stapcov
from stapcov.estimators.knowledge_aided import _held_out

TRUTH = clutter(4, 8, 300)
CELL = dict(doppler=-0.2, azimuth=-10)


def span(spec, doppler=-0.2, azimuth=-10, taper=1):
    """Columns that span T, written out."""
    temporal = np.exp(2j * np.pi * np.outer(np.arange(8), doppler + np.array([-1, 0, 1]) / 8)) * np.reshape(
        taper, (-1, 1)
    )
    spatial = np.exp(2j * np.pi * np.outer(np.arange(4), np.sin(np.radians(azimuth)) / 2 + np.array([-1, 0, 1]) / 4))
    return np.linalg.qr(np.kron(spatial if spec == "jdl" else np.eye(4), temporal))[0]


@pytest.mark.parametrize("spec", ["efa", "jdl"])
@pytest.mark.parametrize("taper", ["none", "hamming"])
def test_partially_adaptive_weights_and_statistics_are_their_formula(spec, taper):
    cube = draw(TRUTH, 60).reshape(4, 8, -1)
    grid = dict(doppler=[-0.2, 0.3], azimuth=[-10, 20, 50], save_weights=True)
    result = stapcov.detect(cube, estimator=f"{spec}:noise=2,load=1.5,taper={taper}", K=20, range_bin=30, **grid)
    S, T = (
        sample_covariance(cube.reshape(32, -1)[:, result["training_bins"][0]]),
        span(spec, 0.3, 20, np.hamming(8) if taper != "none" else 1),
    )
    y = stapcov.steering_vectors(4, 8, [0.3], [20]).ravel()
    w = T @ np.linalg.solve(T.conj().T @ S @ T + 3 * np.eye(T.shape[1]), T.conj().T @ y)
    assert_close(result["weights"][0, 1, 1], w / np.vdot(y, w))
    assert result["statistic"][0, 1, 1] == pytest.approx(abs(np.vdot(w, cube[..., 30])) ** 2 / np.vdot(y, w).real)


@pytest.mark.parametrize(("spec", "d"), [("efa", 12), ("jdl", 9)])
def test_without_loading_they_follow_reed_mallett_and_brennan(spec, d):
    result = stapcov.sweep(truth=TRUTH, channels=4, K=[8, 24], trials=400, estimator=f"{spec}:load=0", **CELL)
    y, T = stapcov.steering_vectors(4, 8, [-0.2], [-10]).ravel(), span(spec)
    within = np.vdot(T.conj().T @ y, np.linalg.solve(T.conj().T @ TRUTH @ T, T.conj().T @ y)) / np.vdot(
        y, np.linalg.solve(TRUTH, y)
    )
    assert result["scnr"][0, 1].item() == pytest.approx(within.real * (24 - d + 2) / 25, rel=0.03)
    assert np.isnan(result["scnr"][0, 0]) and "missing at K = 8" in result.warnings[0]


@pytest.mark.parametrize(
    "spec",
    ["efa", "jdl", "sparse-bayes:iterations=8,grid=2", f"knowledge-aided:prior={SAMPLE}:true_covariance"],
    ids=lambda spec: spec[:3],
)
@pytest.mark.parametrize("dead", [False, True])
def test_they_find_the_sample_cubes_target(spec, dead):
    with stapcov.open_cube(SAMPLE) as cube:
        samples = cube.snapshots().reshape(cube.shape) * np.array([1, 1, 1, not dead])[:, None, None]
    (row,) = stapcov.targets(samples[..., :200], estimator=spec, range_bin="100:128", false_alarms=0.1).table()
    assert (row["range_bin"], row["doppler"]) == (120, pytest.approx(0.3, abs=0.01))


def test_sparse_bayes_is_its_update_on_a_written_out_dictionary(monkeypatch):
    monkeypatch.setattr("stapcov.estimators.sparse_bayes._LEAST_CELLS", 1)
    X = draw(clutter(3, 5), 4)
    Phi = np.kron(*(np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(4 * n)) / (4 * n)) for n in (3, 5)))
    gamma = np.mean(abs(Phi.conj().T @ X) ** 2, axis=1) / (15 * 240)
    for _ in range(6):
        solved = np.linalg.solve((Phi * gamma) @ Phi.conj().T + np.eye(15), Phi)
        gamma *= np.sqrt(np.mean(abs(solved.conj().T @ X) ** 2, axis=1) / np.sum(Phi.conj() * solved, axis=0).real)
    assert_close(
        stapcov.estimate(X, "sparse-bayes:iterations=6,noise=1", 3).covariance,
        (Phi * gamma) @ Phi.conj().T + np.eye(15),
        1e-8,
    )


def test_sparse_bayes_needs_few_snapshots_on_wards_example():
    scene = Scene("ward")
    assert scene.loss(draw(scene.truth, 4), "sparse-bayes") < 1.6


@pytest.mark.parametrize(("p", "K"), [(12, 5), (12, 32)])
def test_the_priors_held_out_score_is_that_of_refitting(p, K):
    Z, run = noise(0, p, K), max(1, K // 16)
    betas, scores, _ = _held_out(Z)
    for index in (0, 12, 20):
        expected = []
        for k in range(K):
            rest = np.delete(Z, np.s_[k - k % run : k - k % run + run], axis=1)
            model = np.eye(p) + betas[index] * rest @ rest.conj().T
            expected.append(
                p * np.log(np.vdot(Z[:, k], np.linalg.solve(model, Z[:, k])).real) + np.linalg.slogdet(model)[1]
            )
        assert scores[index] == pytest.approx(np.mean(expected), abs=1e-7)


@pytest.mark.parametrize("name", ["ridge", "airborne"])
def test_a_true_prior_costs_nothing_and_a_wrong_one_little(name):
    scene = Scene(name)
    X, right = draw(scene.truth, 8), 1e-9 * scene.truth

    def loss(prior):
        return scene.loss(X, lambda X, channels: stapcov.estimate(X, "knowledge-aided", channels, prior=prior))

    assert loss(right) < 0.05 and loss(scene.truth - np.eye(256)) < 0.1
    assert loss(Scene("unstructured_spikes").truth) < scene.loss(X, "diagonal-loading") + 0.3
    assert_close(stapcov.estimate(X, "knowledge-aided", 4, prior=right).covariance, scene.truth, 0.15)


def test_a_prior_is_an_input(cli):
    cli("simulate -o p.h5 --scene", SCENES / "demo.yaml")
    run = "estimate --channels 1:3 -e knowledge-aided:prior=p.h5"
    assert float(cli(run, SAMPLE, "-o a.h5").rows[0]["prior_share"]) > 0.8
    assert "is an input" in cli(run, SAMPLE, "-o p.h5 --force", status=1).err
    with h5py.File("p.h5", "r+") as file:
        file["true_covariance"][...] = np.eye(64, dtype=complex)
    assert "already" not in cli(run, SAMPLE, "-o a.h5 --resume").err


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("estimate -e efa --no-covariance", 2, "sweep, detect or targets"),
        ("detect -e jdl --statistic ace", 1, "--statistic amf"),
        ("detect -e efa --covariance", 1, "Leave out --covariance"),
        ("detect -e efa:bins=9", 1, "at most 8"),
        ("targets -e jdl:beams=4", 1, "at most 3"),
        ("detect -e optimum", 1, "only a sweep"),
        ("estimate -e knowledge-aided", 2, "prior is missing. Add it: FILE:DATASET"),
        ("sweep -e knowledge-aided:prior=p.h5:small", 1, "wrong size for p = 24"),
        ("estimate -e knowledge-aided:prior=p.h5:skew", 1, "not Hermitian"),
        ("estimate -e knowledge-aided:prior=p.h5", 1, "skew, small"),
    ],
)
def test_bad_requests(command, status, message, cli):
    with h5py.File("p.h5", "w") as file:
        file["small"], file["skew"] = np.eye(5), np.triu(np.ones((24, 24)))
    assert message in cli(command, PLAIN, status=status).err
