"""The scene `random`: a radar, its ground and its movers, drawn from a seed.

The ranges span airborne radars for ground movers, from L band to Ku band. docs/scenes.md lists them.
"""

import math
from typing import Any

import numpy as np

from stapcov.support.constants import SPEED_OF_LIGHT

_CARRIERS = (1.25e9, 3e9, 5.4e9, 10e9, 16e9)
# Channels and pulses, for p from 128 to 288.
_SHAPES = (
    (4, 32),
    (4, 48),
    (4, 64),
    (6, 24),
    (6, 32),
    (6, 48),
    (8, 16),
    (8, 24),
    (8, 32),
    (12, 16),
    (12, 24),
    (16, 16),
)
_SAMPLE_RATE = 6e6
_MOVERS = 16
_MARGIN_BINS = 45  # Movers keep this far from both ends: more than the longest chirp.
_HALF_POWER = 0.886  # The half width, in sin(azimuth), of the beam of N elements half a wavelength apart, times N.


def _pick(rng: np.random.Generator, *options: Any) -> Any:
    return options[rng.integers(len(options))]


def _draw(rng: np.random.Generator, low: float, high: float, digits: int | None = None) -> float:
    """A uniform draw, rounded as one would write it in a scene's file."""
    return round(rng.uniform(low, high), digits)


def _radar(rng: np.random.Generator) -> dict[str, float]:
    frequency = _pick(rng, *_CARRIERS)
    speed = rng.uniform(50, 150)
    ground_hertz = 4 * speed * frequency / SPEED_OF_LIGHT  # From straight behind to straight ahead.
    prfs_covered = math.exp(rng.uniform(math.log(0.7), math.log(15)))
    prf = min(max(ground_hertz / prfs_covered, 300), 5000)
    return {
        "frequency": frequency,
        "prf": round(prf),
        "speed": round(speed, 1),
        "crab": _draw(rng, -25, 25, digits=1),
        "sample_rate": _SAMPLE_RATE,
        "range_start": _draw(rng, 12e3, 16e3),
    }


def _pulse(rng: np.random.Generator) -> dict[str, Any]:
    bandwidth = _pick(rng, 3e6, 5e6)
    chirp = {"shape": "chirp", "bandwidth": bandwidth, "samples": _pick(rng, 24, 40)}
    sinc = {"shape": "sinc", "bandwidth": bandwidth, "edge_db": _draw(rng, -22, -8, digits=1)}
    return _pick(rng, chirp, sinc)


def _terrain(rng: np.random.Generator, range_start: float) -> dict[str, float]:
    patch_metres = rng.uniform(200, 450)
    patch_bins = patch_metres * 2 * _SAMPLE_RATE / SPEED_OF_LIGHT
    patch_degrees = math.degrees(patch_metres / range_start)
    return {
        "altitude": _draw(rng, 1e3, 6e3),
        "spread_db": _draw(rng, 0, 8, digits=1),
        "patch_bins": round(patch_bins, 1),
        "patch_degrees": round(patch_degrees, 2),
        "water": _draw(rng, 0, 0.2, digits=2),
        "scatterers": int(rng.integers(26)),
        "scatterer_db": 18,
    }


def _mover(rng: np.random.Generator, range_bins: int, half_beam: float, snr_db: float) -> dict[str, float]:
    """A mover in the transmit beam, whose half width is in degrees."""
    margin = min(_MARGIN_BINS, range_bins / 2)
    return {
        "range_bin": _draw(rng, margin, range_bins - margin, digits=2),
        "azimuth": _draw(rng, -half_beam, half_beam, digits=3),
        "speed": _draw(rng, 3, 35, digits=2),
        "bearing": _draw(rng, -180, 180, digits=1),
        "snr_db": round(snr_db, 1),
    }


def _movers(rng: np.random.Generator, range_bins: int, transmit_elements: int) -> list[dict[str, float]]:
    """Movers of 20 to 32 dB, but for up to two of 50 to 85 dB."""
    half_beam = math.degrees(math.asin(_HALF_POWER / transmit_elements))
    snrs_db = rng.uniform(20, 32, _MOVERS)
    strong = rng.integers(3)
    snrs_db[:strong] = rng.uniform(50, 85, strong)
    return [_mover(rng, range_bins, half_beam, snr_db) for snr_db in snrs_db.tolist()]


def random_scene(seed: int, range_bins: int | None = None) -> dict[str, Any]:
    """The keys of the scene that `seed` draws, with its movers spread over `range_bins` if those are given."""
    rng = np.random.default_rng([seed, 6])
    channels, pulses = _pick(rng, *_SHAPES)
    drawn_bins = _pick(rng, 400, 500, 600)
    range_bins = range_bins or drawn_bins
    elements = int(rng.integers(1, 5))
    transmit_elements = channels * elements * _pick(rng, 1, 2)
    radar = _radar(rng)
    return {
        "model": "terrain",
        "channels": channels,
        "pulses": pulses,
        "range_bins": range_bins,
        "noise_power_db": 0,
        "structure_seed": seed,
        "radar": radar,
        "pulse": _pulse(rng),
        "array": {
            "elements_per_channel": elements,
            "transmit_elements": transmit_elements,
            "gain_error_db": 0.3,
            "phase_error": 2,
        },
        "clutter": {"power_db": _draw(rng, 10, 40, digits=1), "wind_speed": _draw(rng, 3, 20, digits=1)},
        "terrain": _terrain(rng, radar["range_start"]),
        "movers": _movers(rng, range_bins, transmit_elements),
    }
