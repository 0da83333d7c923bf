"""Cubes with no noise, as simulations give, and the noise that a search adds to them.

This is settled before any other test. Without noise, exact zeros pass for lost samples, exact peaks for clipping, and
rounding errors for echoes.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.lost import ROUNDING, axis_covariance
from stapcov.examination.damage import without_gaps
from stapcov.examination.findings import Finding
from stapcov.examination.windows import PulseWindows, first_of
from stapcov.support.linalg import Array, adjoint, complex_normal, power
from stapcov.support.spelling import followed_by, setting

# Noise this far under the strongest bin, sample for sample, counts as none. No receiver spans 100 dB, and the
# rounding errors of single precision lie below it.
_NEGLIGIBLE = 1e-10
# A bin holds plain echoes if its noise is this far under its power: 30 dB, which rounding to integers still allows.
_PLAIN_ECHO = 1e-3
_FEW_BINS = 16  # A cube that is blank but for fewer bins than this holds echoes alone, if those are plain.
_FEWEST_DIMENSIONS = 4  # Of a bin's windows. With fewer, two echoes cannot be told from noise, and count as plain.
_PROBED_BINS = 9  # The bins whose median noise stands for all. It is odd, so that the median is one of them.
_PROBED_SHAPE = (8, 64)  # Channels and pulses: a part of each snapshot shows its noise as well as the whole.
_PROBED_ELEMENTS = 64  # Of a snapshot, for its median power.

_UNDER_THE_GROUND = 1e-6  # The added noise over the median bin's power: 60 dB of clutter over noise.
_MOST_ECHOES = 32  # A sample that spans more dimensions than this holds ground, and not just echoes.
_STRONGEST_SNR = 1e7  # That of the strongest of such echoes: 70 dB, which leaves room for others 50 dB weaker.
_STREAM = 1  # Keeps this noise independent of that which other remedies draw for the same stretch.


def bin_powers(stretch: Stretch) -> Array:
    """Return the power of a typical sample in each bin. It is a median, so that a few wild samples do not count."""
    step = (len(stretch.X) // _PROBED_ELEMENTS) | 1  # An odd step meets different pulses in each channel.
    with np.errstate(over="ignore", invalid="ignore"):
        powers = power(stretch.X[::step])
    powers[~np.isfinite(powers)] = 0
    recording = powers.any(axis=1)
    if not recording.any():
        return np.zeros(powers.shape[1])
    rising = np.sort(powers[recording], axis=0)  # Several times quicker than np.median.
    return (rising[(len(rising) - 1) // 2] + rising[len(rising) // 2]) / 2


def _sound_part(recorded: Stretch) -> Stretch:
    """Keep the first live channels and pulses, and blank the bins that lack samples, unless all do."""
    live, gaps = without_gaps(recorded)
    whole = live.present & ~gaps.any(axis=0)
    if whole.any():
        live = live.without_bins(live.present & ~whole)
    if not live.present.any():
        return live
    return first_of(live.without_dead(), *_PROBED_SHAPE)


def _windows_of_bin(sample: Stretch, column: int) -> Array:
    return PulseWindows(replace(sample, X=sample.X[:, [column]])).sample * sample.sizes[column]


def _noise_power(windows: Array) -> float:
    """Estimate the noise of one bin from its (size, count) windows, of whose dimensions each echo takes up one."""
    singular_values = np.linalg.svd(windows, compute_uv=False)
    middle = singular_values[(len(singular_values) - 1) // 2]  # A copied channel may empty the lower half.
    return float(middle**2 / max(windows.shape))


def _holds_echoes_alone(sample: Stretch) -> bool:
    """Whether the strongest bin is a plain echo, and the noise of the other bins is negligible beside it."""
    live = np.flatnonzero(sample.present)
    powers = bin_powers(sample)
    strongest = live[powers[live].argmax()]
    windows = _windows_of_bin(sample, strongest)
    is_plain = _noise_power(windows) <= _PLAIN_ECHO * powers[strongest]
    if len(live) < min(_FEW_BINS, len(powers) / 2):
        return bool(is_plain or min(windows.shape) < _FEWEST_DIMENSIONS)
    if not is_plain:
        return False
    if (sample.X[:, strongest] == sample.X[0, strongest]).all():  # It may be a file's fill value.
        return False
    probed = live[np.linspace(0, len(live) - 1, _PROBED_BINS).astype(int)]
    typical_noise = np.median([_noise_power(_windows_of_bin(sample, column)) for column in probed])
    return bool(typical_noise < _NEGLIGIBLE * powers[strongest])


def _empty_dimensions(covariance: Array) -> int:
    eigenvalues = np.linalg.eigvalsh(covariance)
    return int(np.count_nonzero(eigenvalues < ROUNDING * eigenvalues[-1]))


def _has_empty_dimensions(sample: Stretch) -> bool:
    """Whether short windows of pulses leave more dimensions empty than a few copied channels would."""
    windows = PulseWindows(sample)
    if windows.sample.shape[1] < windows.size:
        return False
    lost_channels = _empty_dimensions(axis_covariance(sample.unit, 0))
    if 2 * lost_channels > windows.channels:
        return True
    return _empty_dimensions(windows.covariance) > (windows.order + 1) * lost_channels


def lacks_noise(recorded: Stretch) -> bool:
    """Whether some consecutive bins, as they were recorded, have no noise to speak of."""
    sample = _sound_part(recorded)
    if not sample.present.any():
        return False
    return _holds_echoes_alone(sample) or _has_empty_dimensions(sample)


@dataclass(frozen=True)
class AddedNoise:
    """The remedy: noise of one power in every bin.

    Attributes:
        live: A mask of the elements that record anything. A dead channel or pulse stays dead.
        keeps_gaps: Whether a zero among the other samples of its bin stays zero, and so counts as missing.
        pulse: The waveform of the matched filter that the cube has passed, if any. The noise passes it too.
    """

    noise_power: float
    live: Array
    keeps_gaps: bool
    pulse: Array | None

    def _unit_noise(self, stretch: Stretch) -> Array:
        rng = np.random.default_rng([stretch.first_bin, _STREAM])
        elements, bins = stretch.X.shape
        if self.pulse is None:
            return complex_normal(rng, elements, bins)
        # White noise has a white spectrum, so it is drawn as one.
        size = scipy.fft.next_fast_len(bins + len(self.pulse))
        response = scipy.fft.fft(self.pulse, size).conj() / np.linalg.norm(self.pulse)
        return scipy.fft.ifft(complex_normal(rng, elements, size) * response, norm="ortho")[:, :bins]

    def __call__(self, stretch: Stretch) -> Stretch:
        noise = np.sqrt(self.noise_power) * self._unit_noise(stretch)
        noise[~self.live] = 0
        if self.keeps_gaps:
            noise[(stretch.X == 0) & stretch.present] = 0
        return replace(stretch, X=stretch.X + noise)


def _count_of_echoes(X: Array) -> int:
    """Count the dimensions that snapshots span, but for rounding errors."""
    eigenvalues = np.linalg.eigvalsh(adjoint(X) @ X)
    return int(np.count_nonzero(eigenvalues > _NEGLIGIBLE * eigenvalues[-1]))


def added_noise(recorded: Stretch, powers: Array, pulse: Array | None) -> AddedNoise:
    """Choose the noise for a cube, from the bins around its strongest and the `bin_powers` of all."""
    X = np.where(np.isfinite(recorded.X), recorded.X, 0)
    nonzero = (X != 0).reshape(recorded.cube.shape)
    live = np.outer(nonzero.any(axis=(1, 2)), nonzero.any(axis=(0, 2))).ravel()
    strongest_energy = len(X) * powers.max()
    has_ground = _count_of_echoes(X) > _MOST_ECHOES
    if has_ground:
        median_sample = np.median(powers[powers > _NEGLIGIBLE * powers.max()])
        noise_power = _UNDER_THE_GROUND * median_sample / np.log(2)  # The mean of an exponential, from its median.
    else:
        noise_power = strongest_energy / _STRONGEST_SNR
    return AddedNoise(float(noise_power), live, keeps_gaps=has_ground, pulse=pulse)


def noise_finding(remedy: AddedNoise) -> Finding:
    """Tell the user that the cube has no noise, and how much a search adds."""
    return Finding(
        "noise",
        "The data has no noise floor.",
        f"The search adds noise of power {remedy.noise_power:.2g}, and SNRs count from that. "
        f"{followed_by(setting('add_noise'), 'POWER')} sets a level.",
        "Its noise power then means little, and a search may lose its targets. "
        f"Add noise with {followed_by(setting('add_noise'), 'POWER')}.",
        remedy=remedy,
    )
