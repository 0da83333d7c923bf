"""Carriers beside strong echoes, and strong echoes that are no carriers."""

import numpy as np
import pytest
from helpers import noise, tone
from stretches import as_stretch

from stapcov.examination.carriers import _fades, carriers, without_carriers

BINS = np.arange(200)


@pytest.mark.parametrize("cycles", [0, 0.137])
def test_subtracting_a_carrier_spreads_no_strong_echo_over_the_bins(cycles):
    clean = noise(0, 6, 16, 200)
    clean[..., 80] += tone(0.3, 5, 80)
    carrier = tone(-0.2, 30, 40)[..., None] * np.exp(2j * np.pi * cycles * BINS)
    left = without_carriers(as_stretch(clean + carrier)).cube - clean
    assert np.mean(np.abs(left) ** 2) < 0.05


@pytest.mark.parametrize("place", [0.5, 30.4, 100.5, 190.3])
def test_the_sidelobes_of_an_echo_between_bins_are_no_carrier(place):
    cube = noise(0, 6, 16, 200) + tone(0.3, 5, 80)[..., None] * np.sinc(BINS - place)
    assert not list(carriers(as_stretch(cube)))


@pytest.mark.parametrize("snr_db", [15, 30, 70])
def test_a_carrier_of_any_strength_is_found(snr_db):
    cube = noise(0, 6, 16, 200) + tone(0.3, 5, snr_db)[..., None] * np.exp(2j * BINS)
    assert len(list(carriers(as_stretch(cube)))) == 1


@pytest.mark.parametrize(("noise_size", "fades"), [(0.1, True), (3, False)])
def test_a_line_fades_only_if_its_noise_cannot_explain_that(noise_size, fades):
    assert _fades(np.linspace(1, 0, 120) + noise_size * noise(0, 120)) == fades
