"""Each kind of estimate against its own dense matrix."""

import dataclasses
import pickle

import numpy as np
import pytest
from helpers import COVARIANCE_ESTIMATORS, assert_close, clutter, draw, noise

import stapcov
from stapcov.estimators.structures.banded import Whitener
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.geometry import Geometry
from stapcov.radar.steering import Grid

SPECS = [
    *COVARIANCE_ESTIMATORS,
    "autoregressive:order=2",
    "autoregressive:order=0",
    "autoregressive:form=time-varying,order=2",
]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("K", [9, 70])
@pytest.mark.parametrize("dead", [False, True])
def test_solve_whiten_and_beams_agree_with_the_matrix(spec, K, dead):
    X = 1e-5 * draw(clutter(3, 12), K + 36 * (spec == "sample")).reshape(3, 12, -1)
    if dead:
        X[1], X[:, 11] = 0, 0
    result, Y = stapcov.estimate(X, spec), noise(1, 36, 5)
    solved, W = result.solve(Y), result.whiten(np.eye(36))
    assert "covariance" not in vars(result)
    precision = np.linalg.inv(result.covariance)
    assert_close(solved, precision @ Y, 1e-9)
    assert_close(W.conj().T @ W, precision, 1e-9)
    assert_close(result.solve(Y[:, 0]), solved[:, 0])
    assert_close(result.whiten(Y.reshape(3, 12, 5)), (W @ Y).reshape(3, 12, 5))
    for azimuths in (2, 7):
        beams, structure = Beams(noise(2, 3, azimuths), noise(3, 12, 4)), result.structure
        weights = precision @ beams.vectors
        assert_close(structure.weights(beams), weights, 1e-9)
        assert_close(structure.gains(beams).ravel(), np.sum(beams.vectors.conj() * weights, axis=0).real, 1e-9)
        assert_close(structure.outputs(beams, Y).reshape(-1, 5), weights.conj().T @ Y, 1e-9)


@pytest.mark.parametrize(("pulses", "columns"), [(24, 3), (29, 1), (24, 0)])
def test_a_long_filter_goes_by_fft(pulses, columns):
    head, X = np.tril(noise(0, 88, 88)), noise(1, 8 * pulses, columns)
    whitener = Whitener(head, head[None, -8:], 8 * pulses)
    assert whitener._response is not None
    assert np.allclose(whitener(X), whitener.matrix() @ X, 0, 1e-11)
    assert np.allclose(whitener.adjoint(X), whitener.matrix().conj().T @ X, 0, 1e-11)


def test_many_dopplers_go_by_fft():
    beams, X = (
        Grid(Geometry(range(2), range(3, 140), 0.5), np.arange(-80, 81) / 160, [0, 20, 40]).beams(),
        noise(0, 274, 3),
    )
    assert beams._fourier is not None
    assert_close(beams.products(X).reshape(-1, 3), beams.vectors.conj().T @ X)


def test_an_estimate_is_still_a_dataclass_of_a_matrix():
    made = stapcov.Estimate(np.diag([2.0, 4.0]), 1.0)
    assert_close(made.solve([2, 2]), [1, 0.5])
    lazy = pickle.loads(pickle.dumps(stapcov.estimate(noise(0, 8, 4), "spiked")))
    assert np.array_equal(dataclasses.replace(lazy, rank=7).covariance, lazy.covariance) and "p=8" in repr(lazy)
    with pytest.raises(stapcov.StapcovError, match="p = 2"):
        made.solve(np.ones((3, 2)))
