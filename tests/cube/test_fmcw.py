"""Dechirped sweeps, made here from the sent and the received signal."""

import numpy as np
import pytest
from helpers import noise, write_cube

import stapcov

RADAR = dict(frequency=24e9, prf=5000)
RATE = 5e6


def mixed(slope):
    """Sent x conjugate of received, for a target at 60 m that closes at 5 m/s."""
    time = np.arange(128) / RATE
    delay = 2 * (60 - 5 * np.arange(32)[:, None] / RADAR["prf"]) / 299_792_458

    def sent(time):
        return np.exp(2j * np.pi * (RADAR["frequency"] * time + slope * time**2 / 2))

    return sent(time) * sent(time - delay).conj() + noise(0, 2, 32, 128)


def first_row(cube, **flags):
    row = stapcov.targets(cube, **RADAR, **flags).table()[0]
    return row["range_m"], row["velocity_mps"]


@pytest.mark.parametrize("slope", [2e12, -2e12])
@pytest.mark.parametrize("other_sense", [False, True])
def test_range_and_speed_are_right_for_either_slope_and_sense(slope, other_sense):
    cube = mixed(slope).conj() if other_sense else mixed(slope)
    metres, speed = first_row(cube, compress=f"fmcw:slope={slope},rate={RATE}", conjugate=other_sense)
    assert metres == pytest.approx(60, abs=1.5) and speed == pytest.approx(5, abs=0.1)


def test_the_flag_for_the_rate_means_what_the_attribute_does(tmp_path):
    cube, sweep = mixed(2e12), "fmcw:slope=2e12"
    stated = first_row(write_cube(tmp_path / "a.h5", cube, sample_rate=RATE), compress=sweep)
    assert first_row(cube, compress=sweep, sample_rate=RATE) == stated == pytest.approx((60, 5), rel=0.03)


def test_a_doppler_sign_that_is_given_still_counts():
    speeds = [first_row(mixed(2e12), compress="fmcw", doppler_sign=sign)[1] for sign in (-1, 1)]
    assert speeds == pytest.approx([5, -5], abs=0.1)


@pytest.mark.parametrize(
    ("flags", "lacking"),
    [(dict(compress="fmcw", sample_rate=RATE), "slope"), (dict(compress="fmcw:slope=2e12"), "rate")],
)
def test_half_of_what_ranges_need_draws_a_warning_and_no_range(flags, lacking):
    result = stapcov.targets(mixed(2e12), **flags)
    assert np.isnan(result["range_m"]).all() and f"{lacking} too" in result.warnings[0]
