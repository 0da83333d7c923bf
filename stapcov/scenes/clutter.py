"""The covariance of a scene: Ward's clutter-patch model, or a synthetic banded-plus-spiked matrix."""

import math
from functools import cached_property

import numpy as np
from scipy.special import diric

from stapcov.scenes.scene import Discrete, Scene
from stapcov.support.constants import SPEED_OF_LIGHT
from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array, add_to_diagonal, complex_normal, outer_sum

_PATCHES_AT_ONCE = 1024
_MOST_PATCHES = 200_000
_KM_A_MILE = 1.609344


class SceneModel:
    """The parts of a scene's covariance, in noise powers, and the signature of a point in it."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.p = scene, scene.channels * scene.pulses
        array, jitter = scene.array, scene.jitter
        self.wavelength = SPEED_OF_LIGHT / scene.radar.frequency
        self._positions = np.arange(scene.channels) * scene.channel_spacing
        channel_rng, pulse_rng, self._rng = np.random.default_rng(scene.structure_seed).spawn(3)
        self._channel_gains = _errors(channel_rng, scene.channels, array.gain_error_db, array.phase_error)
        self._pulse_gains = _errors(pulse_rng, scene.pulses, jitter.gain_db, jitter.phase)
        self._times = np.arange(scene.pulses) + jitter.timing * pulse_rng.standard_normal(scene.pulses)

    def spatial(self, sine: Array) -> Array:
        """(channels, points): what the array records from these sines of azimuth, errors included."""
        return self._channel_gains[:, None] * np.exp(2j * np.pi * np.outer(self._positions, sine))

    def temporal(self, doppler: Array) -> Array:
        return self._pulse_gains[:, None] * np.exp(2j * np.pi * np.outer(self._times, doppler))

    def signatures(self, azimuth: Array, doppler: Array) -> Array:
        """(p, points): those of unit echoes. Azimuth in radians."""
        return (self.spatial(np.sin(azimuth))[:, None] * self.temporal(doppler)).reshape(self.p, -1)

    def patch_sum(self, sine: Array, doppler: Array, powers: Array, taper: Array | float) -> Array:
        """(p, p): the covariance of echoes of these powers, with a `taper` over pairs of pulses.

        But for the errors, an entry depends only on how far apart its channels and its pulses lie.
        """
        q, pulses = self.scene.channels, self.scene.pulses
        gaps, which = np.unique(np.subtract.outer(self._times, self._times), return_inverse=True)
        across = np.exp(2j * np.pi * np.outer(np.arange(1 - q, q) * self.scene.channel_spacing, sine))
        by_gap = ((across * powers) @ np.exp(2j * np.pi * np.outer(doppler, gaps)))[:, which.reshape(pulses, pulses)]
        blocks = (by_gap * taper)[np.subtract.outer(np.arange(q), np.arange(q)) + q - 1]
        errors = np.kron(self._channel_gains, self._pulse_gains)
        return blocks.swapaxes(1, 2).reshape(self.p, self.p) * np.outer(errors, errors.conj())

    def echo(self, point: Discrete) -> Array:
        """(p, 1): the echo of a discrete or a target."""
        signature = self.signatures(np.radians([point.azimuth]), np.array([point.doppler]))
        return signature * 10 ** (point.power_db / 20)

    @cached_property
    def clutter(self) -> Array:
        """The part that range texture scales."""
        return self._synthetic() if self.scene.model == "synthetic" else self._ground()

    @cached_property
    def background(self) -> Array:
        """Noise, jammers and discretes."""
        total = np.zeros((self.p, self.p), complex)
        for jammer in self.scene.jammers:
            spatial = outer_sum(self.spatial(np.sin(np.radians([jammer.azimuth]))), 10 ** (jammer.power_db / 10))
            total += np.kron(spatial, np.eye(self.scene.pulses))
        for discrete in self.scene.discretes:
            total += outer_sum(self.echo(discrete))
        return add_to_diagonal(total, 1)

    def covariance(self) -> Array:
        """The true covariance, in the cube's units: the mean over range, without the targets."""
        return (self.clutter + self.background) * self.scene.noise_power

    @property
    def cycles_per_speed(self) -> float:
        """The Doppler, in cycles a pulse, of a closing speed of 1 m/s."""
        return 2 / (self.wavelength * self.scene.radar.prf)

    def ground_doppler(self, azimuth: Array, flatness: Array | float = 1) -> Array:
        """`flatness` is the cosine of the depression angle."""
        radar = self.scene.radar
        return radar.speed * self.cycles_per_speed * np.sin(azimuth + np.radians(radar.crab)) * flatness

    @cached_property
    def patches(self) -> Array:
        """The patches' azimuths in radians: enough to sample the fastest phase, so their sum equals the integral."""
        array, top_doppler = self.scene.array, self.scene.radar.speed * self.cycles_per_speed
        aperture = self._positions[-1] + array.element_spacing * array.transmit_elements
        count = 360 + 4 * math.ceil(2 * (top_doppler * self.scene.pulses + aperture))
        if count > _MOST_PATCHES:
            raise UsageError(
                f"the clutter's Doppler would span {2 * top_doppler:.3g} times the PRF. "
                "Check scene.radar: frequency and prf are in Hz, and speed in m/s."
            )
        return (np.arange(count) + 0.5) * 2 * np.pi / count

    def gain(self, azimuth: Array, flatness: Array | float = 1) -> Array:
        """The two-way power pattern, 1 at broadside."""
        array = self.scene.array
        off_beam = 2 * np.pi * array.element_spacing * (np.sin(azimuth) * flatness - np.sin(np.radians(array.steer)))
        patterns = diric(off_beam, array.transmit_elements) * diric(off_beam, array.elements_per_channel)
        return (patterns * np.cos(azimuth)) ** 2 * np.where(np.cos(azimuth) < 0, 10 ** (array.backlobe_db / 10), 1)

    def _ground(self) -> Array:
        azimuth, count = self.patches, len(self.patches)
        gain, doppler = self.gain(azimuth), self.ground_doppler(azimuth)
        amplitude = np.sqrt(gain / gain.sum() * 10 ** (self.scene.clutter.power_db / 10))
        total = np.zeros((self.p, self.p), complex)
        for start in range(0, count, _PATCHES_AT_ONCE):
            part = slice(start, start + _PATCHES_AT_ONCE)
            total += outer_sum(self.signatures(azimuth[part], doppler[part]) * amplitude[part])
        return total * np.tile(self.motion_taper(), (self.scene.channels,) * 2)

    def motion_taper(self) -> Array:
        """(pulses, pulses): the correlation that internal clutter motion leaves between two pulses."""
        clutter, radar = self.scene.clutter, self.scene.radar
        # Two-way phase, per m/s, over each lag.
        phase = 4 * np.pi * np.subtract.outer(self._times, self._times) / (radar.prf * self.wavelength)
        if clutter.motion == "gaussian":
            return np.exp(-((phase * clutter.velocity_spread) ** 2) / 2)
        if clutter.motion == "none":
            return np.ones_like(phase)
        # Billingsley's fits, in miles an hour and MHz: a steady part, and an exponential velocity spectrum.
        wind = math.log10(clutter.wind_speed / _KM_A_MILE)
        steady = 10 ** ((63.2 - 15.5 * wind - 12.1 * math.log10(radar.frequency / 1e6)) / 10)
        spread = 0.1048 * (wind + 0.4147)
        return (steady + 1 / (1 + (phase * spread) ** 2)) / (steady + 1)

    def _synthetic(self) -> Array:
        """Each eigenvector sits on its own bandsize + 1 elements, so both band and spikes are exact."""
        settings = self.scene.synthetic
        spikes, full = settings.spikes, settings.bandsize == "full"
        width = 1 if full else int(settings.bandsize) + 1
        if spikes * width > self.p:
            raise UsageError(
                f"{spikes} spikes with bandsize {settings.bandsize} need p of at least {spikes * width}, "
                f"and p is {self.p}. Use fewer spikes, a smaller bandsize or a larger p."
            )
        if full:
            vectors = np.linalg.qr(complex_normal(self._rng, self.p, spikes))[0]
        else:
            rows = np.arange(spikes) * self.p // max(spikes, 1) + np.arange(width)[:, None]
            vectors = np.zeros((self.p, spikes), complex)
            vectors[rows, np.arange(spikes)] = np.exp(2j * np.pi * self._rng.random(rows.shape)) / width**0.5
        levels = np.logspace(settings.strongest_db / 10, settings.weakest_db / 10, spikes)
        return outer_sum(vectors * np.sqrt(levels - 1))


def _errors(rng: np.random.Generator, count: int, gain_db: float, phase: float) -> Array:
    gains, phases = rng.standard_normal((2, count))
    return 10 ** (gain_db * gains / 20) * np.exp(1j * np.radians(phase) * phases)
