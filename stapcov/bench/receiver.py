"""The receiver of a recording, as its samples show it. An injected echo passes through it as a real one did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stapcov.bench.converter import Converter, converter_of
from stapcov.bench.noise import noise_of
from stapcov.bench.shapes import echo_shape
from stapcov.cube.cube import Cube, recorded_snapshots, sample_bins
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.types import Stretch
from stapcov.examination.distortions import Canceller, Distortion, Mixing, RangeGains
from stapcov.examination.examine import Examination
from stapcov.examination.findings import Finding
from stapcov.radar.calibration import calibrate
from stapcov.radar.geometry import Geometry
from stapcov.scenes.injection import Injector
from stapcov.scenes.movers import Movers
from stapcov.sliding.examining import examine_cube
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, power
from stapcov.support.spelling import setting

# The kinds of findings that reach an echo through the converter or the geometry, and need no distortion.
_SHARED = ("dead", "missing", "clipped", "timing", "calibration")


@dataclass(frozen=True)
class Receiver:
    """How a recording takes up an echo, and what is known of that.

    Attributes:
        noise_power: That of one sample as it is recorded, in the median bin.
        noise_source, shape_source: Where the noise power and the echo's shape over range are from, in words.
        defects: A sentence on each defect that the echo is subject to.
        doubts: Why a mover may fare otherwise than a real one of its SNR. Each is a cause and then a remedy.
    """

    injector: Injector
    converter: Converter
    response: RangeResponse
    noise_power: float
    noise_source: str
    shape_source: str
    defects: Sequence[str]
    doubts: Sequence[str]

    def with_movers(self, X: Array, first_bin: int, movers: Movers, phases: Array) -> Array:
        """A copy of the (p, bins) samples from `first_bin` on, with the movers' echoes in it."""
        echoes = np.zeros_like(X)
        self.injector.add(echoes, first_bin, movers, phases)
        return self.converter.record(X, first_bin, echoes)


def _steered(geometry: Geometry, azimuth: float, doppler: float) -> Array:
    """The `Signature` of a described radar. A table's vectors may have any scale."""
    signature = geometry.spatial([azimuth]) * geometry.temporal([doppler]).T
    return signature / np.sqrt(power(signature).mean())


def _calibrated(cube: Cube, plane: Plane, examination: Examination) -> Geometry:
    """The geometry with the channels' gains that the mended clutter shows, if it shows any."""
    bins, geometry = sample_bins(cube), examination.geometry
    recorded = Stretch(recorded_snapshots(cube, bins), int(bins[0]), range(len(bins)), plane, examination.response)
    mended = examination(recorded)
    samples = np.zeros((len(geometry.channels), *mended.cube.shape[1:]), complex)
    samples[mended.plane.channels] = mended.cube
    try:
        return replace(geometry, gains=calibrate(replace(geometry, gains=None), samples))
    except StapcovError:  # The doubt about the calibration stands either way.
        return geometry


def _doubts_by_kind() -> dict[str, str]:
    """Say, for the kind of a finding, why an injected echo may not be what the receiver would have recorded."""
    return {
        "uncompressed": (
            "The cube looks uncompressed, but the movers are added as compressed echoes. "
            f"Give its waveform with {setting('compress')}."
        ),
        "unexamined": (
            "The cube is too large to be examined, so the movers share none of its receiver's defects. "
            f"Take fewer {setting('channels')} or {setting('pulses')}."
        ),
        "real": (
            f"The samples are real, but the movers are added with both I and Q. Save both, or check {setting('axes')}."
        ),
        "clipped": "The recording is clipped, and so are strong movers, which may then be missed. Try lower SNRs.",
        "calibration": (
            "The movers get the channels' phases as the clutter shows them, which leaves a tilt unknown. "
            f"Give {setting('calibrate', True)}, or the true {setting('positions')} or {setting('steering')}."
        ),
    }


def _doubts(cube: Cube, findings: Sequence[Finding]) -> Iterator[str]:
    applied, by_kind = cube.origin.applied, _doubts_by_kind()
    if applied.convolve is not None and applied.compress is None:
        yield by_kind["uncompressed"]
    for finding in findings:
        if finding.kind == "uncompressed" and applied.compress is not None:
            yield f"The cube's own echoes are not as compressed as those of the movers. Check {setting('compress')}."
        elif finding.kind in by_kind:
            yield by_kind[finding.kind]
        elif finding.kind == "timing" and finding.remedy is None:
            yield f"The pulses are out of step, and the movers' echoes are not. Give {setting('pulse_times')}."
        elif finding.kind == "dimension" and isinstance(finding.distortion, Mixing):
            if finding.distortion.axis == 0:
                yield (
                    "The channels were mixed in a way that the movers' echoes only roughly follow. "
                    f"Give {setting('steering')}."
                )
            elif any(other.kind == "pulse" for other in findings):
                yield (
                    "The pulses were filtered in a way that the movers' echoes only roughly follow. "
                    "Use the samples from before that step."
                )


def receiver_of(cube: Cube, geometry: Geometry, noise_power: float | None) -> Receiver:
    """Examine a recording. `noise_power` is the user's, if one is given."""
    plane, examination = Plane(geometry), examine_cube(cube, geometry)
    converter = converter_of(cube, plane, examination)
    noise = noise_of(cube, plane, examination, converter.blank, noise_power)
    findings = [
        finding
        for finding in examination.findings
        if not isinstance(finding.distortion, RangeGains) or noise.range_gains is not None
    ]
    # The examination undoes the defects from the last that the receiver made to the first.
    distortions: list[Distortion] = [finding.distortion for finding in reversed(findings) if finding.distortion]
    true_geometry = examination.geometry
    if any(finding.kind == "calibration" for finding in findings):
        true_geometry = _calibrated(cube, plane, examination)
    shape, shape_source = echo_shape(cube, examination.response)
    noise_gain = np.prod([each.noise_gain for each in distortions if isinstance(each, Canceller)])
    injector = Injector(partial(_steered, true_geometry), shape, noise.power, distortions)
    noise_source = f"{noise.source}, in the median bin" if noise.range_gains else noise.source
    defects = [finding.found for finding in findings if finding.distortion or finding.kind in _SHARED]
    doubts = list(dict.fromkeys([*_doubts(cube, findings), *noise.doubts]))
    recorded_noise = float(noise.power * noise_gain)
    return Receiver(
        injector, converter, examination.response, recorded_noise, noise_source, shape_source, defects, doubts
    )
