"""Measuring the returns of a block: their SNR, their loss, and their margin over the raised threshold."""

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.climbing import fit_at
from stapcov.detection.extraction import NEAR, SCALLOPING, extract
from stapcov.detection.plane import Plane
from stapcov.detection.raises import Returns, along_range, leftovers, straddle, within_bin
from stapcov.detection.training import Block
from stapcov.detection.types import Detections
from stapcov.support.linalg import Array, adjoint, decibels, energies, power

_SAME_AZIMUTH = 0.5  # In cells.


def _epochs_and_drifts(plane: Plane, returns: Returns, amplitudes: Array) -> tuple[Array, Array]:
    """Return the `epoch` and the `drift` of the echo that each return makes with its near neighbours in Doppler.

    An echo that fills a bin for only part of the CPI is extracted as several such returns.
    """
    count = len(returns.columns)
    if len(plane.times) < 2:
        return np.zeros(count), np.zeros(count)
    apart = plane.apart(returns.points[:, None], returns.points)
    in_one_bin = returns.columns[:, None] == returns.columns
    is_part = in_one_bin & (apart[..., 0] < NEAR) & (apart[..., 1] < _SAME_AZIMUTH)
    spatial, tones = plane.factors(returns.points)
    in_its_beam = np.where(is_part, amplitudes * (adjoint(spatial) @ spatial), 0)
    series = (tones @ in_its_beam.T) * tones.conj()  # (pulses, returns), each with its own Doppler taken out.

    times = plane.times - plane.times.mean()
    centres = times @ power(series) / (energies(series) + 1e-300)
    pulse_pairs = np.vecdot(series[:-1].T, series[1:].T)
    interval = np.median(np.diff(times))
    return centres / np.ptp(times), np.angle(pulse_pairs) / (2 * np.pi * interval)


def _sidelobes(background: Background, beams: tuple[Array, Array], columns: Array) -> Array:
    """Return how high the range sidelobes of some returns may be, over those of a sinc.

    With one bin a resolution cell, an echo has those of its code, and more as far as it straddles two bins.
    """
    response = background.stretch.response
    if response.bandwidth < 1:
        return np.full(len(columns), response.over_sinc)
    _, offsets = straddle(background, beams, columns)
    return np.clip(np.pi * np.abs(offsets), response.over_sinc, 1)


def returns_of(block: Block, gains: Array, background: Background) -> Detections:
    """Return the returns of a block that cross their threshold. They are not labelled yet.

    Their range bins are the stretch's columns, and their Dopplers are those of the aligned data.
    """
    if background.ratios[..., block.span].max() * SCALLOPING < background.factor:
        return Detections.empty()
    plane = background.stretch.plane
    estimate = block.estimate()
    extracted = extract(estimate.structure, gains, background, block.span)
    if not len(extracted.columns):
        return Detections.empty()

    points = extracted.points
    columns = block.columns.start + extracted.columns
    fitted = fit_at(estimate.structure.probe(extracted.alone(slice(None))), plane, points)
    uncancelled = power(fitted.amplitudes) * energies(fitted.steering) / estimate.noise_power
    losses = fitted.statistics / (uncancelled + 1e-300)
    beams = plane.nearest(points)
    levels = background.levels[beams]
    returns = Returns(columns, points, fitted.statistics / levels)

    residuals = extracted.ratios[..., extracted.columns]
    raises = np.maximum(along_range(background, beams, columns), within_bin(background, returns, residuals))
    left_over = leftovers(plane, returns, uncancelled) * losses
    # What a stronger return has left may add to the noise in phase, so their amplitudes add.
    thresholds = (np.sqrt(levels * background.factor * raises) + np.sqrt(left_over)) ** 2
    margins = np.minimum(fitted.statistics, extracted.evidence) / thresholds

    epochs, drifts = _epochs_and_drifts(plane, returns, fitted.amplitudes)
    found = Detections(
        range_bin=columns,
        doppler=points[:, 0],
        azimuth=plane.azimuths(points[:, 1]),
        snr_db=decibels(returns.ratios),
        margin_db=decibels(margins),
        loss_db=decibels(losses),
        sidelobes=_sidelobes(background, beams, columns),
        epoch=epochs,
        drift=drifts,
        clutter=np.zeros(len(columns)),
        clutter_share=np.zeros(len(columns)),
    )
    return found[margins > 1]
