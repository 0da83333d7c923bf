"""What is done to the stored samples as they are read: mending, convolution, added noise and compression, in order."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

from stapcov.cube import filters, mending
from stapcov.cube.fmcw import fmcw
from stapcov.cube.formats.members import Contents
from stapcov.cube.samples import Samples
from stapcov.cube.waveforms import read_waveform
from stapcov.settings.groups import Reading
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, add_to_diagonal, power
from stapcov.support.spelling import setting

_LONGEST_CHIRP = 1 << 24  # Samples. A longer chirp comes from a slip of units, and would fill the memory.


def _named(waveform: Array, reference: Any) -> str:
    """Word a waveform for a note: its length, and its name if it has one."""
    return f"{len(waveform)} samples of {reference}" if isinstance(reference, str) else f"{len(waveform)} samples"


class Prepared:
    """The stored samples of one CPI, after every step that the `reading` asks for. Nothing is read yet.

    Attributes:
        samples: With NaN for a missing sample.
        clean: The same, but with bad range bins set to zero before the filters, unless those are to be refused.
        skipped: The bad bins met so far, each with its first bad channel and pulse.
        notes: A sentence for each step.
        inputs: The other files that waveforms were read from.
        digest: Tells these filters from others. It is empty if there are none.
        pulse: The waveform of the matched filter, if there is one.
    """

    def __init__(self, stored: Samples, contents: Contents, reading: Reading, cpi: int) -> None:
        self.samples = stored
        self.skipped: dict[int, tuple[int, int]] = {}
        self.notes: list[str] = []
        self.inputs: list[str] = []
        self.digest = ""
        self.pulse: Array | None = None
        self._contents = contents
        self._reading = reading
        self._gain = 1.0

        self._mend()
        self.clean = self.samples
        if reading.bad_bins == "skip":
            self.clean = mending.blanked(self.samples, self.skipped)
        if reading.convolve is not None:
            self._convolve()
        if reading.add_noise is not None:
            self._apply(partial(filters.with_noise, noise_power=reading.add_noise, seed=reading.seed, cpi=cpi))
            self.notes.append(f"Noise of power {reading.add_noise:g} added, with seed {reading.seed}")
        if reading.compress is not None:
            self._compress()

    def _apply(self, step: Callable[[Samples], Samples]) -> None:
        self.samples = step(self.samples)
        self.clean = step(self.clean)

    def _mend(self) -> None:
        reading = self._reading
        if reading.signed is not None:
            self.samples = mending.as_signed(self.samples, reading.signed)
            self.notes.append(f"Taken as signed samples of {reading.signed} bits")
        if reading.conjugate:
            self.samples = mending.conjugated(self.samples)
            self.notes.append("Conjugated")
        if reading.remove_mean:
            self.samples = mending.without_mean(self.samples)
            self.notes.append("Each channel and pulse less its mean over range")

    def _waveform(self, flag: str, reference: Any, most_samples: int) -> Array:
        waveform = read_waveform(flag, reference, self._contents, most_samples, self.inputs)
        self.digest += hashlib.sha256(waveform.tobytes()).hexdigest()
        return waveform

    def _convolve(self) -> None:
        waveform = self._waveform(setting("convolve"), self._reading.convolve, _LONGEST_CHIRP)
        self._apply(partial(filters.convolved, waveform=waveform))
        self._gain = float(power(waveform).sum())
        self.notes.append(f"Convolved with {_named(waveform, self._reading.convolve)}, giving {self.samples.bins} bins")

    def _compress(self) -> None:
        sweep = fmcw(self._reading.compress)
        if sweep is not None:
            self._apply(sweep.compressed)
            self.digest += repr(sweep)
            self.notes.append(str(sweep))
            return
        self.pulse = self._waveform(setting("compress"), self._reading.compress, self.samples.bins)
        self._apply(partial(filters.compressed, waveform=self.pulse))
        self.notes.append(
            f"Compressed with {_named(self.pulse, self._reading.compress)}, leaving {self.samples.bins} bins"
        )

    def filter_truth(self, truth: Array) -> Array:
        """Turn the (p, p) covariance of the stored samples into that of the prepared ones."""
        reading = self._reading
        if reading.convolve is not None and reading.compress is not None:
            raise StapcovError(
                f"true_covariance does not hold after {setting('convolve')} with {setting('compress')}. "
                f"Give {setting('truth')}."
            )
        if reading.conjugate:
            truth = truth.conj()
        return add_to_diagonal(truth * self._gain, reading.add_noise or 0.0)
