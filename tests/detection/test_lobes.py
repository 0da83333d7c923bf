"""Compact echoes along range: their main lobes, the bounds on their sidelobes, and the measuring of those."""

import numpy as np
import pytest
from helpers import assert_close, noise, tone
from made_returns import stretch_of
from scipy.ndimage import maximum_filter1d

from stapcov.detection.compact import is_peak, stands_alone, stands_out
from stapcov.detection.lobes import lobes_in_beam, main_lobe
from stapcov.detection.response import RangeResponse, measure_response
from stapcov.detection.sidelobes import Beamed, lobes_of
from stapcov.detection.strong import strong_echoes

BINS = np.arange(200)


def sinc(place, bandwidth=1):
    return np.sinc(bandwidth * (BINS - place))


def lobes(amplitudes, response=None, known=()):
    return lobes_in_beam(np.abs(amplitudes), np.full(200, 1e4), 100, np.isin(BINS, known), response or RangeResponse())


def test_a_first_sidelobe_is_no_peak():
    powers = np.zeros(30)
    powers[[10, 12, 15]] = 9, 1, 2
    assert np.flatnonzero(is_peak(powers, 1) & (powers > 0)).tolist() == [10, 15]
    assert np.flatnonzero(is_peak(powers, 0.4) & (powers > 0)).tolist() == [10]


@pytest.mark.parametrize(
    ("side", "alone", "out"),
    [(np.s_[:0], True, True), (np.s_[:20], False, True), (np.s_[21:], False, True), (np.s_[:], False, False)],
)
def test_a_peak_at_the_edge_of_bright_ground_stands_out_but_not_alone(side, alone, out):
    powers = np.ones((1, 40))
    powers[0, side], powers[0, 20] = 3, 90
    assert (stands_alone(powers, np.array([20]), 1), stands_out(powers, np.array([20]), 1)) == (alone, out)


@pytest.mark.parametrize(("bandwidth", "expected"), [(0.5, [3, 4, 5, 6, 7, 8]), (1, [3, 4, 5, 6, 7])])
def test_a_main_lobe_falls_steadily_stays_over_the_noise_and_is_short(bandwidth, expected):
    amplitudes = np.array([0, 0, 1.9, 5, 50, 99, 60, 30, 10, 11, 3])
    assert np.flatnonzero(main_lobe(amplitudes, 5, bandwidth)).tolist() == expected


@pytest.mark.parametrize(("place", "bandwidth"), [(100.3, 1), (100.45, 0.8), (100.2, 0.5)])
def test_the_bounds_hold_the_sidelobes_of_a_sinc_and_not_far_more(place, bandwidth):
    amplitudes = 1e4 * sinc(place, bandwidth) / sinc(place, bandwidth)[100]
    envelope = np.abs(np.sinc(bandwidth * np.arange(9))) * (np.arange(9) > 1)
    found = lobes(amplitudes, RangeResponse(bandwidth, maximum_filter1d(envelope, 3)))
    outside = ~found.main & (np.abs(amplitudes) > 10)
    assert found.main.sum() <= 6 / bandwidth and (1e4 * found.bounds[outside] >= np.abs(amplitudes[outside])).all()
    assert 1e4 * found.bounds[130] < 6 * np.abs(amplitudes[125:135]).max()


def test_an_echo_over_the_sidelobes_is_a_main_lobe_unless_it_has_a_beam_of_its_own():
    amplitudes = 1e4 * sinc(100.3) + 5e3 * sinc(140)
    assert lobes(amplitudes).compact[140] and lobes(amplitudes).bounds[140] == 0
    assert not lobes(amplitudes, known=range(137, 144)).main[140]


def test_ground_on_one_side_is_no_sidelobe_nor_is_ground_beyond_a_known_pulse():
    amplitudes = np.ones(200)
    amplitudes[100], amplitudes[150:180] = 1e4, 100
    assert not lobes(amplitudes, RangeResponse(length=99)).bounds[160]
    amplitudes[20:50] = 100
    assert lobes(amplitudes, RangeResponse(length=99)).bounds[160] > 0.01
    assert lobes(amplitudes, RangeResponse(length=40)).bounds[160] < 1e-4


def test_the_sidelobes_of_two_echoes_that_each_beam_sees_are_parted():
    scales = np.array([sinc(80.4) / sinc(80.4)[80], 1j * sinc(110.3) / sinc(110.3)[110]])
    couplings = 1e5 * np.array([[1, 0.1], [0.1j, 1]])
    found = lobes_of(Beamed(couplings @ scales, np.tile(couplings, (200, 1, 1))), np.array([80, 110]), RangeResponse())
    between = np.r_[60:77, 85:106, 115:130]
    assert_close(found.sidelobes[:, between], scales[:, between], 0.01)
    assert not found.sidelobes[found.own].any()


@pytest.mark.parametrize(
    ("snr_db", "has_sidelobes", "peaks"),
    [(30, False, [50]), (36, False, [50, 150]), (36, True, [50]), (41, True, [50, 150])],
)
def test_strong_echoes_are_found_in_rounds_and_projected_out(snr_db, has_sidelobes, peaks):
    """The taper of the Doppler filters costs over 2 dB."""
    cube = noise(0, 6, 16, 200)
    cube[..., 50] += tone(0.25, 10, 80)
    cube[..., 150] += tone(-0.25, -20, snr_db)
    echoes, rest = strong_echoes(stretch_of(cube, RangeResponse(envelope=np.array([0, 0, 0.2 * has_sidelobes]))))
    assert echoes.peaks.tolist() == peaks and np.flatnonzero(~rest.present).tolist() == peaks
    assert np.abs(echoes.vectors.conj().T @ rest.X).max() < 1e-6


def test_the_response_is_the_autocorrelation_of_the_pulse():
    pulse = np.array([1, 1j, 0, 0, 0, 0, 1])
    X = np.apply_along_axis(np.convolve, 1, noise(0, 96, 400), pulse, "valid")
    X[:, 100:120] = 0
    response = measure_response(X, 6)
    assert response.taps == pytest.approx(np.array([3, 1j, 0, 0, 0, -1j, 1]) / 3, abs=0.02)
    assert np.flatnonzero(response.envelope).tolist() == [4, 5, 6, 7] and response.bandwidth == pytest.approx(0.7)


def test_sidelobes_keep_their_bound_up_to_the_end_of_the_pulse():
    amplitudes = np.where(np.abs(BINS - 100) <= 30, 200.0, 1.0)
    amplitudes[100] = 1e4
    assert (lobes(amplitudes, RangeResponse(length=30)).bounds[[70, 130]] >= 0.02).all()


def test_the_beam_keeps_as_much_as_noise_would_give_it():
    outputs = 1e3 * sinc(100.3)[None] + 0j
    found = lobes_of(Beamed(outputs, np.full((200, 1, 1), outputs[0, 100])), np.array([100]), RangeResponse())
    left = outputs - outputs[0, 100] * found.sidelobes
    assert np.abs(left[0, 104:115]) == pytest.approx(0.85, abs=0.02)


def test_the_main_lobe_is_no_part_of_the_envelope():
    X = np.apply_along_axis(np.convolve, 1, noise(0, 96, 400), np.ones(4), "valid")
    assert measure_response(X, 6).envelope[:3] == pytest.approx([0, 0, 0.5], abs=0.03)
