"""Echoes whose range sidelobes stand over the noise."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EVEN, changed, noise, outcomes, ridge_cube, scene_keys, tone

import stapcov
from stapcov.detection import clearing, strong
from stapcov.detection.plane import Plane
from stapcov.detection.response import measure_response
from stapcov.detection.screening import Screening
from stapcov.detection.types import Stretch
from stapcov.radar.geometry import Geometry

QUIET = dict(false_alarms=0.01)
ERRORS = np.exp(0.035 * noise(5, 6, 1) * np.sqrt(2))  # Of the channels: 0.3 dB and 2 degrees.


def chirp(bandwidth, samples=40):
    return np.exp(1j * np.pi * bandwidth / samples * (np.arange(samples) - (samples - 1) / 2) ** 2) / np.sqrt(samples)


def with_chirps(X, pulse, movers):
    """Each mover is a first bin, a Doppler and an SNR."""
    for start, doppler, snr_db in movers:
        X[..., start : start + len(pulse)] += (ERRORS * tone(doppler, 0, snr_db))[..., None] * pulse
    return X


def rows(result):
    return sorted((row["range_bin"], round(row["doppler"], 2)) for row in result.table())


@pytest.mark.parametrize("snr_db", [45, 60, 75, 90])
@pytest.mark.parametrize("bandwidth", [0.5, 0.8, 1])
def test_a_strong_chirp_is_one_row_with_its_snr_and_hides_no_neighbour(bandwidth, snr_db):
    X = with_chirps(ridge_cube(0, 300), chirp(bandwidth), [(133, -0.42, snr_db), (145, 0.4, 22)])
    result = stapcov.targets(X, compress=chirp(bandwidth), **QUIET)
    assert rows(result) == [(133, -0.42), (145, 0.4)] and not result.warnings
    assert result["snr_db"][0] == pytest.approx(snr_db, abs=2)


@pytest.mark.parametrize(("bandwidth", "samples"), [(0.5, 100), (0.9, 100), (0.9, 400), (1, 400)])
def test_a_long_pulse_has_no_ghost_at_the_ends_of_its_sidelobes(bandwidth, samples):
    pulse = chirp(bandwidth, samples)
    X = with_chirps(ridge_cube(0, 3 * samples), pulse, [(samples, -0.42, 89)])
    assert rows(stapcov.targets(X, compress=pulse, **QUIET)) == [(samples, -0.42)]


def test_without_the_clearing_it_is_lost(monkeypatch):
    monkeypatch.setattr(strong, "_MOST_ROUNDS", 0)
    X = with_chirps(ridge_cube(0, 300), chirp(0.8), [(133, -0.42, 75)])
    assert not (stapcov.targets(X, compress=chirp(0.8), **QUIET)["snr_db"] > 45).any()


@pytest.mark.parametrize("bandwidth", [0.5, 0.83, 1])
def test_an_echo_between_bins_whose_sinc_reaches_every_bin(bandwidth):
    X = ridge_cube(0, 300) + (ERRORS * tone(-0.42, 0, 85))[..., None] * np.sinc(bandwidth * (np.arange(300) - 140.3))
    result = stapcov.targets(X, **QUIET)
    assert rows(result) == [(140, -0.42)]
    assert result["snr_db"][0] == pytest.approx(85 + 20 * np.log10(np.sinc(0.3 * bandwidth)), abs=2)


def test_strong_echoes_that_overlap_are_parted():
    movers = [(100, -0.42, 85), (110, -0.36, 70), (125, 0.4, 80), (190, -0.42, 50)]
    result = stapcov.targets(with_chirps(ridge_cube(0, 400), chirp(0.8), movers), compress=chirp(0.8), **QUIET)
    assert rows(result) == [mover[:2] for mover in movers]


def test_a_truck_does_not_take_the_cars_of_its_road_with_it():
    X, cars = ridge_cube(0, 300), range(100, 190, 3)
    X[..., cars] += tone(-0.42, 0, 25)[..., None] * np.exp(1j * np.arange(30) ** 2)
    X[..., 146] += tone(-0.42, 0, 75)
    assert set(stapcov.targets(X, **QUIET)["range_bin"].tolist()) >= {
        146,
        *(each for each in cars if abs(each - 146) > 8),
    }


def test_they_pass_for_no_defect_of_the_receiver():
    X = noise(0, 6, 16, 400)
    with_chirps(X, chirp(0.5), [(67, 0, 64), (133, 0.11, 64), (267, 0.11, 64), (267, 0.41, 64)])
    result = stapcov.targets(X, compress=chirp(0.5), **QUIET)
    assert rows(result) == [(133, 0.11), (267, 0.11), (267, 0.41)] and not result.warnings


@pytest.mark.parametrize("step", [0, 0.04])
def test_where_they_cover_the_cube_they_are_listed_and_a_warning_names_the_bins(step):
    movers = [(10 + 38 * index, round(0.45 - step * index, 2), 75) for index in range(9)]
    result = stapcov.targets(with_chirps(noise(0, 6, 16, 400), chirp(0.5), movers), compress=chirp(0.5), **QUIET)
    assert rows(result) == [mover[:2] for mover in movers]
    (warning,) = result.warnings
    assert "Strong echoes overlap range bins 0 to 3" in warning


def test_under_a_moving_ridge_each_bin_has_its_own_beam(monkeypatch):
    keys = changed(scene_keys("forward"), {"range_bins": 400, "pulse": {"shape": "chirp", "bandwidth": 16e6}})
    keys = changed(keys, {"terrain": EVEN["terrain"] | {"scatterers": 20}, "random_movers": {"count": 0}})
    cube = stapcov.simulate(keys | {"movers": [dict(range_bin=60, azimuth=0, speed=25, bearing=0, snr_db=80)]})
    found, _, false = outcomes(stapcov.targets(cube, **QUIET))
    assert found == 1 and false <= 2
    adaptively = clearing._through_adaptive_beams
    monkeypatch.setattr(clearing, "_through_adaptive_beams", lambda *given: adaptively(*given[:-1], 0 * given[-1]))
    assert outcomes(stapcov.targets(cube, **QUIET))[0] == 0


@pytest.mark.parametrize(("start", "length"), [(230, np.inf), (60, 40)])
def test_ground_in_its_beam_stays_where_symmetry_or_the_pulse_rules_out_a_sidelobe(start, length):
    X = with_chirps(ridge_cube(0, 500), chirp(0.8), [(start, -0.42, 70)])
    X[..., 380:420] += (ERRORS * tone(-0.42, 0, 25))[..., None] * noise(3, 40)
    X = stapcov.open_cube(X, compress=chirp(0.8)).snapshots()
    response = replace(measure_response(X, 6), length=length)
    stretch = Stretch(X, 0, range(461), Plane(Geometry(range(6), range(16), 0.5)), response)
    subtracted = np.linalg.norm(Screening(aligns=False, censors=False)(stretch).stretch.X - X, axis=0)
    assert subtracted[start + 3 : start + 30].max() > 100 and subtracted[340:420].max() < 5


def test_strong_buildings_do_not_take_the_ridge_with_their_sidelobes():
    X = with_chirps(ridge_cube(0, 300, power=10), chirp(0.8), [(100, 0.4, 25)])
    for start, azimuth in ((20, -10), (60, 0)):
        X[..., start : start + 40] += tone(0.25 * np.sin(np.radians(azimuth)), azimuth, 58)[..., None] * chirp(0.8)
    result = stapcov.targets(np.array(stapcov.open_cube(X, compress=chirp(0.8))), **QUIET)
    assert rows(result) == [(100, 0.4)] and not result.warnings
