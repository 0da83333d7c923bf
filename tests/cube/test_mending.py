import numpy as np
import pytest
from helpers import assert_close, noise, read

import stapcov

CUBE = (300 * noise(0, 3, 8, 90)).round()
PAIRS = np.stack([CUBE.real, CUBE.imag], axis=-1)


@pytest.mark.parametrize(("bits", "dtype"), [(16, "u2"), (12, "u2"), (32, "u4"), (16, "f8")])
def test_wrapped_samples_get_a_remedy_that_works(bits, dtype):
    stored = (PAIRS % 2**bits).astype(dtype)
    assert f"signed={bits}." in stapcov.open_cube(stored).warnings[0]
    assert np.array_equal(read(stored, signed=bits), CUBE) and not stapcov.open_cube(stored, signed=bits).warnings


@pytest.mark.parametrize("offset", [2048, 32768, -1000])
def test_an_offset_gets_a_remedy_that_works_and_that_leaves_gaps_alone(offset):
    stored, kept = PAIRS + offset, np.r_[:30, 32:90]
    stored[:, :, 30], stored[1, 2, 31] = 0, np.nan
    assert "remove_mean=True" in stapcov.open_cube(stored).warnings[0]
    found = read(stored, remove_mean=True)
    assert_close(found[..., kept], CUBE[..., kept] - CUBE[..., kept].mean(axis=2, keepdims=True))
    assert not found[..., 30].any() and not stapcov.open_cube(stored, remove_mean=True).warnings


def test_conjugation_takes_the_truth_with_it():
    cube = stapcov.simulate({"channels": 2, "pulses": 4, "radar": {"crab": 10}}, range_bins=20)
    other = stapcov.open_cube(cube, conjugate=True)
    assert np.array_equal(other.snapshots(), cube.snapshots().conj())
    assert np.array_equal(other.true_covariance(), cube.true_covariance().conj())
