"""Simulated cubes such as a new user makes: point targets, little or no noise, few bins.

A case returns its cube, and its targets as (range bin, Doppler, azimuth). Channels are half a wavelength apart.
"""

import numpy as np
from helpers import noise

TWO = [(30, 0.2, 10), (71, -0.3, -20)]
CHIRP = np.exp(1j * np.pi * 0.8 / 32 * (np.arange(32) - 15.5) ** 2)


def spike(offsets):
    return offsets == 0


def bell(offsets):
    return np.exp(-(offsets**2) / 2)


def chirp(offsets):
    inside = (offsets >= 0) & (offsets < len(CHIRP))
    return CHIRP[offsets.clip(0, len(CHIRP) - 1)] * inside


def points(targets=TWO, shape=(4, 16, 100), noise_db=None, profile=spike, amplitudes=None, dtype=complex):
    """Targets of amplitude 1, each with a `profile` over range, and noise of `noise_db` a sample."""
    channel, pulse, bins = np.ogrid[: shape[0], : shape[1], : shape[2]]
    cube = np.zeros(shape, complex)
    for (where, doppler, azimuth), amplitude in zip(targets, amplitudes or [1] * len(targets), strict=True):
        cycles = channel * np.sin(np.radians(azimuth)) / 2 + pulse * doppler
        cube += amplitude * np.exp(2j * np.pi * cycles) * profile(bins - where)
    if noise_db is not None:
        cube += 10 ** (noise_db / 20) * noise(0, *shape)
    return cube.astype(dtype), targets


def transformed(targets, shape=(4, 32, 128), window=np.ones, phase=0.0, noise_db=None, dtype=complex):
    """Dechirped sweeps, of which the user has taken the FFT."""

    def tone(offsets):
        samples = np.arange(shape[2])
        return np.exp(1j * (phase - 2 * np.pi * offsets.flat[0] / shape[2] * samples))

    sweeps, _ = points(targets, shape, noise_db, tone, dtype=dtype)
    return np.fft.fft(sweeps * window(shape[2])).astype(dtype), targets


def rounded(cube, targets):
    return cube.round(), targets


BETWEEN = [(30.4, 0.2, 10), (71.7, -0.3, -20)]
MANY = [(15 + 14 * index, 0.07 * index - 0.41, 7 * index - 40) for index in range(12)]
NO_NOISE = dict(
    one_target=lambda: points(TWO[:1]),
    two_targets=points,
    broadside=lambda: points([(50, 0.25, 0)]),
    half_a_cycle=lambda: points([(50, -0.5, 30)]),
    two_in_a_bin=lambda: points([(50, 0.2, 10), (50, -0.3, -20)]),
    one_doppler=lambda: points([(20, 0.2, 0), (50, 0.2, 0), (80, 0.2, 0)]),
    a_dozen=lambda: points(MANY, (8, 32, 200)),
    loud_and_faint=lambda: points(amplitudes=[1e-6, 3e-8]),
    single_precision=lambda: points(dtype=np.complex64),
    integers=lambda: rounded(*points(amplitudes=[1000, 1000])),
    one_channel=lambda: points([(30, 0.2, 0), (71, -0.3, 0)], (1, 32, 100)),
    two_channels=lambda: points(shape=(2, 8, 100)),
    two_pulses=lambda: points(shape=(4, 2, 100)),
    few_bins=lambda: points([(10, 0.2, 10)], (4, 16, 32)),
    at_the_ends=lambda: points([(0, 0.2, 10), (99, -0.3, -20)]),
    long_and_empty=lambda: points([(999, 0.3, 0)], (16, 16, 2000), dtype=np.complex64),
    far_from_the_middle=lambda: points(shape=(4, 16, 1200)),
    bells=lambda: points(profile=bell),
    sincs=lambda: points(BETWEEN, profile=np.sinc),
    oversampled=lambda: points(profile=lambda offsets: np.sinc(offsets / 2), shape=(4, 16, 200)),
    fft_on_a_bin=lambda: transformed([(50, 10 / 128, 30)], (4, 128, 256), phase=108483.7),
    fft_far_from_the_middle=lambda: transformed([(50, 0.2, 30)], (4, 16, 1024)),
    fft_in_single_precision=lambda: transformed(TWO, dtype=np.complex64),
    fft_between_bins=lambda: transformed(BETWEEN),
    fft_with_a_window=lambda: transformed(BETWEEN, window=np.hanning),
)
NEXT_TO_NO_NOISE = dict(
    noise_at_120_db=lambda: points(noise_db=-120),
    sincs_over_noise_at_120_db=lambda: points(BETWEEN, profile=np.sinc, noise_db=-120),
)
WITH_NOISE = {
    f"{name}_at_{-noise_db}_db": lambda noise_db=noise_db, options=options: points(noise_db=noise_db, **options)
    for noise_db in (-20, -40, -60)
    for name, options in dict(
        spikes={},
        broadside=dict(targets=[(50, 0.25, 0)]),
        few_bins=dict(targets=[(10, 0.2, 10)], shape=(4, 16, 32)),
        a_dozen=dict(targets=MANY, shape=(8, 32, 200)),
        bells=dict(profile=bell),
        sincs=dict(targets=BETWEEN, profile=np.sinc),
    ).items()
}
