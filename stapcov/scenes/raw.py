"""Returns through a real pulse: every echo spreads over range, and a mover may lie between two bins."""

from functools import partial

import numpy as np
from scipy.signal import fftconvolve

from stapcov.scenes.ideal import Interference
from stapcov.scenes.injection import Injector, RangeShape, scene_signature
from stapcov.scenes.movers import Movers
from stapcov.scenes.pulses import Chirp, TaperedSinc
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory

_BYTES_A_SAMPLE = 96  # The cube, its padded copy and their spectra, in complex128.


def _through(pulse: Chirp | TaperedSinc, independent_bins: Array) -> Array:
    """Filter (p, bins) samples with the pulse, keeping their power. Only the bins that it covers whole are left."""
    taps = pulse.echo(pulse.delays)
    return fftconvolve(independent_bins, taps[None] / np.linalg.norm(taps), "valid", axes=1)


def raw_returns(interference: Interference, pulse: Chirp | TaperedSinc, echoes: Movers) -> Array:
    """The whole (p, bins) cube. Ground beyond either end is like that in the nearest bin."""
    model, scene = interference.model, interference.model.scene
    reached = np.arange(-pulse.delays[-1], scene.range_bins - pulse.delays[0])
    require_memory(_BYTES_A_SAMPLE * model.p * len(reached), "a cube with a real pulse", "Take fewer range bins.")
    clutter_rng, background_rng, _, phase_rng = np.random.default_rng(interference.seed).spawn(4)

    cube = _through(pulse, interference.draw_clutter(clutter_rng, np.clip(reached, 0, scene.range_bins - 1)))
    if isinstance(pulse, Chirp):
        cube += interference.draw_background(background_rng, scene.range_bins)
    else:
        cube += _through(pulse, interference.draw_background(background_rng, len(reached)))

    injector = Injector(partial(scene_signature, model), RangeShape(pulse.echo, scene.range_bins))
    injector.add(cube, 0, echoes, 2 * np.pi * phase_rng.random(len(echoes)))
    return cube * np.sqrt(scene.noise_power)
