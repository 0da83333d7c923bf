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


def _radar(rng: np.random.Generator) -> dict[str, float]:
    frequency = _pick(rng, *_CARRIERS)
    speed = rng.uniform(50, 150)
    ground_hertz = 4 * speed * frequency / SPEED_OF_LIGHT  # From straight behind to straight ahead.
    prfs_covered = math.exp(rng.uniform(math.log(0.7), math.log(15)))
    return {
        "frequency": frequency,
        "prf": round(min(max(ground_hertz / prfs_covered, 300), 5000)),
        "speed": round(speed, 1),
        "crab": round(rng.uniform(-25, 25), 1),
        "sample_rate": _SAMPLE_RATE,
        "range_start": round(rng.uniform(12e3, 16e3)),
    }


def _pulse(rng: np.random.Generator) -> dict[str, Any]:
    bandwidth = _pick(rng, 3e6, 5e6)
    chirp = {"shape": "chirp", "bandwidth": bandwidth, "samples": _pick(rng, 24, 40)}
    sinc = {"shape": "sinc", "bandwidth": bandwidth, "edge_db": round(rng.uniform(-22, -8), 1)}
    return _pick(rng, chirp, sinc)


def _terrain(rng: np.random.Generator, range_start: float) -> dict[str, float]:
    patch_metres = rng.uniform(200, 450)
    return {
        "altitude": round(rng.uniform(1e3, 6e3)),
        "spread_db": round(rng.uniform(0, 8), 1),
        "patch_bins": round(patch_metres * 2 * _SAMPLE_RATE / SPEED_OF_LIGHT, 1),
        "patch_degrees": round(math.degrees(patch_metres / range_start), 2),
        "water": round(rng.uniform(0, 0.2), 2),
        "scatterers": int(rng.integers(26)),
        "scatterer_db": 18,
    }


def _movers(rng: np.random.Generator, range_bins: int, transmit_elements: int) -> list[dict[str, float]]:
    half_beam = math.degrees(math.asin(_HALF_POWER / transmit_elements))
    strengths = rng.uniform(20, 32, _MOVERS)
    margin = min(_MARGIN_BINS, range_bins / 2)
    strong = rng.integers(3)
    strengths[:strong] = rng.uniform(50, 85, strong)
    return [
        {
            "range_bin": round(rng.uniform(margin, range_bins - margin), 2),
            "azimuth": round(rng.uniform(-half_beam, half_beam), 3),
            "speed": round(rng.uniform(3, 35), 2),
            "bearing": round(rng.uniform(-180, 180), 1),
            "snr_db": round(snr_db, 1),
        }
        for snr_db in strengths.tolist()
    ]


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
        "clutter": {"power_db": round(rng.uniform(10, 40), 1), "wind_speed": round(rng.uniform(3, 20), 1)},
        "terrain": _terrain(rng, radar["range_start"]),
        "movers": _movers(rng, range_bins, transmit_elements),
    }
