"""The range response: how one echo spreads over the range bins, as measured from the data."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.support.linalg import Array, energies, power, swap_axes

_FEWEST_BINS = 16
_MOST_LAGS = 64  # Further sidelobes are too low to be measured from a few hundred bins.
_BANDWIDTHS = np.linspace(1, 0.1, 10)  # Those that are told apart, over the sample rate.
_OVERSAMPLED = 0.3  # Neighbours that correlate less are taken for independent: sinc(0.75).
_SIGNIFICANT = 4.0  # Standard errors.
_SINC = 0.217  # The first sidelobe of a sinc.
FIRST_SIDELOBE_CELLS = 1.5  # Where that lies, in resolution cells.
_BY_CHANCE = 0.05  # Spiky ground or a road can make an envelope this high. A chirp's is twice that or more.
ALLOWANCE = 1.5  # For the error of a measured response, and for a peak that lies between two bins.


@dataclass(frozen=True)
class RangeResponse:
    """The range response of a compressed pulse.

    Attributes:
        bandwidth: The pulse's, over the sample rate. A resolution cell is 1/bandwidth bins long.
        envelope: Its amplitude over the peak's, at 0, 1, 2, … bins from it. The first two count as the peak, and are 0.
        taps: Its complex amplitude over the peak's, at 0, 1, 2, … bins after it. Before it, they are conjugated.
        length: The waveform's length in bins, where it is known. No sidelobe lies further from its peak.
    """

    bandwidth: float = 1.0
    envelope: Array = field(default_factory=lambda: np.zeros(2))
    taps: Array = field(default_factory=lambda: np.ones(1))
    length: float = np.inf

    @property
    def over_sinc(self) -> float:
        """The most that its highest sidelobe may be over that of a sinc, up to 1."""
        first_sidelobe = round(FIRST_SIDELOBE_CELLS / self.bandwidth)
        highest = float(self.envelope[first_sidelobe:].max(initial=0))
        return min(1.0, ALLOWANCE * highest / _SINC)

    @property
    def bins_a_snapshot(self) -> float:
        """How many neighbouring bins teach a covariance as much as one independent bin does."""
        return float(1 + 2 * power(self.taps[1:]).sum())

    @property
    def has_sidelobes(self) -> bool:
        """Whether the measure shows a pulse longer than one bin."""
        return bool(self.envelope.max() > _BY_CHANCE)

    @property
    def first_beyond_the_lobe(self) -> int:
        """The least distance, in bins, at which an echo has only sidelobes."""
        return max(round(1 / self.bandwidth), 2 if self.has_sidelobes else 1)

    def at(self, gaps: Array) -> Array:
        """Return the envelope that many bins from the peak."""
        return np.r_[self.envelope, 0][np.minimum(np.abs(gaps), len(self.envelope))]


def _whitened(X: Array, channels: int, present: Array) -> Array:
    """Return the snapshots through a short prediction filter, each with unit length. Blank bins stay zero."""
    lengths = np.where(present, np.sqrt(energies(X)), 1)
    Z = swap_axes(X, channels) / lengths
    products = LagProducts(Lags([Z], channels))
    whitener = products.fit(products.short_order, load=products.noise_power)
    Z = whitener(Z)
    return Z / np.where(present, np.sqrt(energies(Z)), 1)


def _autocorrelation(Z: Array, present: Array, lags: Array) -> tuple[Array, Array]:
    """Return the mean product of snapshots that lie these `lags` apart in range, and how many such pairs there are."""
    by_bin = np.ascontiguousarray(Z.T)
    bins = len(by_bin)
    sums = np.array([np.vdot(by_bin[: bins - lag], by_bin[lag:]) for lag in lags])
    pairs = np.array([np.count_nonzero(present[: bins - lag] & present[lag:]) for lag in lags])
    pairs = np.maximum(pairs, 1)
    return sums / pairs, pairs


def _bandwidth(neighbour_correlation: float) -> float:
    """Return the bandwidth B, over the sample rate, at which neighbouring bins correlate so: by sinc(B)."""
    if neighbour_correlation < _OVERSAMPLED:
        return 1.0
    misfits = np.abs(np.sinc(_BANDWIDTHS) - neighbour_correlation)
    return float(_BANDWIDTHS[misfits.argmin()])


def measure_response(X: Array, channels: int) -> RangeResponse:
    """Measure the range response from consecutive snapshots. After a matched filter it is their autocorrelation.

    They are whitened first, so that every element counts alike, and a tone does not pass for a long pulse.
    """
    present = np.asarray(X.any(axis=0))
    if present.sum() < _FEWEST_BINS:
        return RangeResponse()
    lags = np.arange(min(_MOST_LAGS, X.shape[1] // 2) + 1)
    taps, pairs = _autocorrelation(_whitened(X, channels, present), present, lags)
    amplitudes = np.abs(taps)
    bandwidth = _bandwidth(amplitudes[1])

    standard_errors = 1 / np.sqrt(pairs * len(X) * bandwidth)
    left_by_a_tone = amplitudes[len(lags) // 2 :].min()  # That is the same at all lags.
    is_significant = amplitudes > _SIGNIFICANT * standard_errors + left_by_a_tone
    sidelobes = np.where(is_significant & (lags > 1), amplitudes, 0)
    envelope = maximum_filter1d(sidelobes, 3)  # An echo may lie anywhere between two bins, which fills the nulls.
    envelope[:2] = 0
    later_taps = np.where(is_significant, taps, 0)[1:]
    return RangeResponse(bandwidth, envelope, np.r_[1, np.trim_zeros(later_taps, "b")])
