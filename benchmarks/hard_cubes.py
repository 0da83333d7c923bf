"""Small simulated cubes that each strain one step of the search. Each function returns samples, movers and flags."""

import numpy as np

from tests.helpers import noise, ridge_cube, tone

CHIRP = np.exp(0.8j * np.pi / 40 * (np.arange(40) - 19.5) ** 2) / np.sqrt(40)


def _add_chirp(cube, start, doppler, azimuth, snr_db):
    cube[..., start : start + len(CHIRP)] += tone(doppler, azimuth, snr_db)[..., None] * CHIRP


def between_bins(seed):
    """Echoes of 22 to 42 dB lie half way between two bins, and have the sidelobes of a sinc."""
    cube = ridge_cube(seed, 400)
    movers = [(30.5 + 70 * index, doppler, 0) for index, doppler in enumerate((-0.3, -0.4, 0.4, 0.45, -0.35, 0.35))]
    for index, (place, doppler, azimuth) in enumerate(movers):
        cube += tone(doppler, azimuth, 22 + 4 * index)[..., None] * np.sinc(np.arange(400) - place)
    return cube, movers, {}


def buildings(seed):
    """Six buildings of 62 dB stand on the ridge, and a slow mover drives beside it."""
    cube = ridge_cube(seed, 256, power=10)
    for place, azimuth in zip(range(20, 256, 40), (-10, 0, 5, 10, -5, 2), strict=True):
        cube[..., place] += tone(0.25 * np.sin(np.radians(azimuth)), azimuth, 62)
    cube[..., 80] += tone(0.07, 0, 30)
    return cube, [(80, 0.07, 0)], {}


def chirped_buildings(seed):
    """Two buildings of 58 dB have the sidelobes of a chirp."""
    cube = ridge_cube(seed, 300, power=10)
    _add_chirp(cube, 100, 0.4, 0, 25)
    for start, azimuth in ((20, -10), (60, 0)):
        _add_chirp(cube, start, 0.25 * np.sin(np.radians(azimuth)), azimuth, 58)
    return cube, [(100, 0.4, 0)], {"compress": CHIRP}


def covered(seed):
    """Nine chirps of 75 dB, at one Doppler and azimuth, overlap nearly every bin."""
    cube = noise(seed, 6, 16, 400)
    movers = [(start, 0.45, 0) for start in range(10, 350, 38)]
    for mover in movers:
        _add_chirp(cube, *mover, 75)
    return cube, movers, {"compress": CHIRP}


def truck_among_cars(seed):
    """An echo of 75 dB shares its Doppler and azimuth with 30 of 25 dB."""
    cube = ridge_cube(seed, 300)
    cars = [place for place in range(100, 199, 3) if abs(place - 146) > 4]
    cube[..., cars] += tone(-0.42, 0, 25)[..., None] * np.exp(1j * np.arange(len(cars)) ** 2)
    cube[..., 146] += tone(-0.42, 0, 75)
    return cube, [(place, -0.42, 0) for place in (*cars, 146)], {}


def close_pairs(seed):
    """In each of six bins two movers lie a little over one Doppler cell apart."""
    cube = ridge_cube(seed, 256)
    movers = [(place, doppler, 0) for place in range(20, 256, 40) for doppler in (-0.42, -0.35)]
    for (place, doppler, azimuth), phase in zip(movers, np.angle(noise(seed, len(movers))), strict=True):
        cube[..., place] += tone(doppler, azimuth, 30) * np.exp(1j * phase)
    return cube, movers, {}


def loud_bins(seed):
    """Six bins hold noise from one azimuth, at every Doppler."""
    cube = ridge_cube(seed, 256)
    cube[..., 20::40] += tone(0, 30, 30)[..., None] * noise(seed + 1, 16, 6)
    cube[..., 80] += tone(-0.4, 0, 22)
    return cube, [(80, -0.4, 0)], {}


HARD_CUBES = (between_bins, buildings, chirped_buildings, covered, truck_among_cars, close_pairs, loud_bins)
