"""The range response: how one echo spreads over the range bins, as measured from the data."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.support.linalg import Array, energies, power, swap_axes

_FEWEST_BINS, _MOST_LAGS = 16, 64
_OVERSAMPLED = 0.3  # Neighbours that correlate less are taken for independent: sinc(0.75).
_SIGNIFICANT = 4.0  # Standard errors.
_SINC = 0.217  # The first sidelobe of a sinc.
_BY_CHANCE = 0.05  # Spiky ground or a road can make an envelope this high. A chirp's is twice that or more.
_ALLOWANCE = 1.5  # For the error of a measured response, and for a peak that lies between two bins.
_TAIL_ALLOWANCE = 1.2  # Far from its peak, a sinc follows its envelope closely.
# Near its ends, a chirp of N bins that is sampled at its bandwidth has sidelobes of 0.45/√N. This allows for codes.
_LONG_PULSE = 0.7
_SHORT_PULSE = 0.1  # The same for the shortest pulses in use, of about 20 cells.
_FAR_OFF = 2.0  # Over the distance in cells: a bound on the far sidelobes of any pulse that is oversampled.
# With a wider band, whole lags fall near the nulls of a sinc, so the measure misses its sidelobes.
_NULLS_ON_BINS = 0.6


@dataclass(frozen=True)
class RangeResponse:
    """That of a compressed pulse.

    Attributes:
        bandwidth: The pulse's, over the sample rate. A resolution cell is 1/bandwidth bins long.
        envelope: Its amplitude over the peak's, at 0, 1, 2, … bins from it. The first two count as the peak, and are 0.
        taps: Its complex amplitude over the peak's, at 0, 1, 2, … bins after it. Before it, they are conjugated.
        length: That of the waveform in bins, where it is known. No sidelobe lies further from its peak.
    """

    bandwidth: float = 1.0
    envelope: Array = field(default_factory=lambda: np.zeros(2))
    taps: Array = field(default_factory=lambda: np.ones(1))
    length: float = np.inf

    @property
    def over_sinc(self) -> float:
        """Its highest sidelobe over a sinc's, with half again for the error of the measure, and at most 1."""
        return min(1.0, 1.5 * float(self.envelope[round(1.5 / self.bandwidth) :].max(initial=0)) / _SINC)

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
        """The envelope, that many bins from the peak."""
        return np.r_[self.envelope, 0][np.minimum(np.abs(gaps), len(self.envelope))]

    def highest_sidelobe(self, gaps: Array, sinc_height: float) -> Array:
        """The most amplitude that an echo may have this many bins from the bin of its peak, over that in that bin.

        `sinc_height` is that one bin away, if the echo is a sinc.
        """
        cells = np.maximum(np.abs(gaps) - 0.5, 0.5) * self.bandwidth
        measured = _ALLOWANCE * self.at(gaps)
        if self.bandwidth <= _NULLS_ON_BINS:
            unmeasured = np.minimum(_FAR_OFF / cells, _SHORT_PULSE)
        else:
            unmeasured = _ALLOWANCE * sinc_height * self.bandwidth / cells
            # Without a sign of such a pulse, the ground in a building's beam must not pass for its sidelobes.
            if self.envelope.any() or np.isfinite(self.length):
                unmeasured = np.maximum(unmeasured, np.minimum(_LONG_PULSE / np.sqrt(cells), _SHORT_PULSE))
        # A sinc has no end, and nor has a pulse that was shifted between two bins in the frequency domain.
        beyond_the_pulse = _TAIL_ALLOWANCE * sinc_height * self.bandwidth / cells
        return np.minimum(np.where(np.abs(gaps) <= self.length, np.maximum(measured, unmeasured), beyond_the_pulse), 1)


def measure_response(X: Array, channels: int) -> RangeResponse:
    """From the autocorrelation over range of consecutive snapshots. For a matched filter that is the response itself.

    They are whitened first, so that every element counts alike, and a tone does not pass for a long pulse.
    """
    present = np.asarray(X.any(axis=0))
    if present.sum() < _FEWEST_BINS:
        return RangeResponse()
    Z = swap_axes(X, channels) / np.sqrt(energies(X) + ~present)
    products = LagProducts(Lags([Z], channels))
    Z = products.fit(products.short_order, load=products.noise_power)(Z)
    Z /= np.sqrt(energies(Z)) + ~present
    gram, lags = Z.conj().T @ Z, np.arange(min(_MOST_LAGS, X.shape[1] // 2) + 1)
    pairs = np.maximum([np.sum(present[lag:] & present[: len(present) - lag]) for lag in lags], 1)
    taps, candidates = np.array([np.trace(gram, lag) for lag in lags]) / pairs, np.linspace(1, 0.1, 10)
    alike = np.abs(taps)
    bandwidth = 1.0 if alike[1] < _OVERSAMPLED else float(candidates[np.abs(np.sinc(candidates) - alike[1]).argmin()])
    # What whitening leaves of a tone is the same at all lags.
    plain = alike > _SIGNIFICANT / np.sqrt(pairs * len(X) * bandwidth) + alike[len(lags) // 2 :].min()
    # An echo may lie anywhere between two bins, which fills the nulls.
    envelope = maximum_filter1d(alike * plain * (lags > 1), 3) * (lags > 1)
    return RangeResponse(bandwidth, envelope, np.r_[1, np.trim_zeros((taps * plain)[1:], "b")])
