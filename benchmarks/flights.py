"""The flights on which `track` is measured: the paper's radar at 8 x 32 x 400, over terrain, for 20 CPIs."""

from typing import Any

import numpy as np

from stapcov.scenes.random_radar import random_scene

Keys = dict[str, Any]

_BASE: Keys = {
    "model": "terrain",
    "channels": 8,
    "pulses": 32,
    "range_bins": 400,
    "noise_power_db": 0,
    "radar": {"sample_rate": 6e6, "range_start": 15e3, "crab": 4},
    "pulse": {"shape": "sinc", "bandwidth": 5e6, "edge_db": -12},
    "array": {"gain_error_db": 0.3, "phase_error": 2},
    "clutter": {"power_db": 25},
    "terrain": {"spread_db": 6, "patch_bins": 12, "scatterers": 20, "scatterer_db": 18},
    "random_movers": {"count": 12, "within": 1, "least_snr_db": 18, "most_snr_db": 26},
    "flight": {"cpis": 20, "prfs": [1100, 1270, 1460], "scatterers_within": 10},
}
_CHANGES: dict[str, Keys] = {
    "One PRF": {"flight": {"prfs": [1100]}},
    "Three PRFs": {},
    "Weak": {
        "terrain": {"spread_db": 0, "water": 0, "scatterers": 0},
        "random_movers": {"least_snr_db": 11, "most_snr_db": 14},
    },
    "Fading and turning": {"flight": {"fading": True, "turn_rate": 4}},
    "80 movers": {"random_movers": {"count": 80}},
    "No movers": {"random_movers": {"count": 0}, "terrain": {"scatterers": 80}},
}
RANDOM = "Random radars"
KINDS = (*_CHANGES, RANDOM)


def _random_flight(seed: int) -> Keys:
    """A random radar with 16 movers, on any course, with one to three PRFs and a revisit of 0.5 to 4 s."""
    keys, rng = random_scene(seed, 300), np.random.default_rng([seed, 11])
    prfs = keys["radar"]["prf"] * np.array([1, 1.15, 1.33])[: rng.integers(1, 4)]
    flight = {
        "cpis": 16,
        "revisit": float(rng.choice([0.5, 1, 2, 4])),
        "prfs": prfs.round().tolist(),
        "course": rng.uniform(0, 360),
        "fading": bool(rng.integers(2)),
        "turn_rate": float(rng.choice([0, 2])),
        "scatterers_within": 20,
    }
    return keys | {"flight": flight}


def flight_keys(kind: str, seed: int) -> Keys:
    """The scene of one kind of flight. The seed also draws its ground and its channel errors."""
    if kind == RANDOM:
        return _random_flight(seed)
    changed = {section: _BASE[section] | keys for section, keys in _CHANGES[kind].items()}
    return _BASE | changed | {"structure_seed": seed}
