import numpy as np
import pytest
from helpers import assert_close, clutter, draw, noise

import stapcov

CHANNELS, PULSES = 3, 10


def regress(cube, pulses, order):
    """Least squares of those pulses, pooled, on the `order` before each: coefficients, residual covariance."""
    now = np.hstack([cube[:, n] for n in pulses])
    past = np.hstack([cube[:, n - order : n].transpose(1, 0, 2).reshape(-1, cube.shape[2]) for n in pulses])
    coefficients = np.linalg.lstsq(past.T, now.T, rcond=None)[0].T
    residual = now - coefficients @ past
    return coefficients, residual @ residual.conj().T / residual.shape[1]


@pytest.mark.parametrize("form", ["stationary", "time-varying"])
@pytest.mark.parametrize("order", [0, 1, 3, PULSES - 1])
def test_each_pulse_given_its_past_is_the_least_squares_fit(form, order):
    X = draw(clutter(CHANNELS, PULSES), 70)
    result = stapcov.estimate(X, f"autoregressive:order={order},form={form}", CHANNELS)
    by_pulse = np.arange(len(X)).reshape(CHANNELS, PULSES).T.ravel()
    R = result.covariance[np.ix_(by_pulse, by_pulse)]
    for n in range(order, PULSES):
        past, now = slice(n * CHANNELS), slice(n * CHANNELS, (n + 1) * CHANNELS)
        implied = R[now, past] @ np.linalg.inv(R[past, past])
        pulses = range(order, PULSES) if form == "stationary" else [n]
        coefficients, residual = regress(X.reshape(CHANNELS, PULSES, -1), pulses, order)
        np.testing.assert_allclose(implied, np.pad(coefficients, [(0, 0), ((n - order) * CHANNELS, 0)]), atol=1e-7)
        assert_close(R[now, now] - implied @ R[past, now], residual, 1e-7)


@pytest.mark.parametrize("form", ["stationary", "time-varying"])
def test_the_order_of_an_autoregressive_process_is_found(form):
    cube = noise(0, 2, 80, 200)
    for n in range(2, 80):
        cube[:, n] += 1.2 * cube[:, n - 1] - 0.7 * cube[:, n - 2]
    assert stapcov.estimate(cube[:, 48:].reshape(64, -1), f"autoregressive:form={form}", 2).details["order"] == 2
