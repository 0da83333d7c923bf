"""What a result of `targets` keeps for its figure and its summary: range-Doppler maps, and the notch of the beam."""

from typing import Any

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.chain import Searched
from stapcov.detection.labels import Labeller
from stapcov.detection.plane import Plane
from stapcov.detection.ridge import Ridge
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.notch import half_width
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array, columns_of, decibels, power

_FINER = 3  # The loss is stored on an axis this many times as fine as the maps', to show the shape of the notch.


def loss_dopplers(plane: Plane) -> Array:
    """Return the Dopplers at which the loss in the transmit beam is stored."""
    axis = plane.axes[0]
    if not axis.rate:
        return plane.grid[0]
    return np.linspace(axis.low, axis.high, _FINER * len(plane.grid[0]), endpoint=False)


def picture_fields(plane: Plane) -> dict[str, Field]:
    """Describe the datasets of `maps` and `notch`."""
    range_doppler = Field("f4", ("bin", "map_doppler"), (len(plane.grid[0]),))
    return {
        "before_db": range_doppler,
        "after_db": range_doppler,
        "look_loss_db": Field("f4", ("bin", "look_doppler"), (len(loss_dopplers(plane)),)),
        "blind_doppler": Field("f8", ("bin",)),
    }


def _unaligned(values: Array, dopplers: Array, shifts: Array) -> Array:
    """Move the (bins, Dopplers) values of aligned data back to their true Dopplers."""
    if not shifts.any():
        return values
    rows = zip(values, shifts, strict=True)
    return np.array([np.interp(dopplers - shift, dopplers, row, period=1) for row, shift in rows])


def _middle_estimate(searched: Searched) -> Estimate:
    return searched.blocks[len(searched.blocks) // 2].estimate()


def maps(searched: Searched, background: Background, sector: tuple[float, float], columns: Array) -> dict[str, Array]:
    """Return range against Doppler, over the noise: the transmit beam as it is, and the sector's best filtered beam."""
    plane = searched.mended.plane
    outputs = plane.plain.products(columns_of(searched.mended.X, columns))[:, 0]
    before = power(outputs) / _middle_estimate(searched).noise_power

    over_the_noise = background.levels / np.median(background.levels)
    levels = np.where(plane.in_sector(plane.grid[1], sector), over_the_noise, 0)
    by_doppler = zip(background.ratios, levels, strict=True)  # One at a time, which spares a copy of all.
    after = np.array([np.max(ratios * level[:, None], axis=0) for ratios, level in by_doppler])
    after = _unaligned(after.T[columns], plane.grid[0], searched.screened.shift[columns])
    return {"before_db": decibels(before.T), "after_db": decibels(after)}


def notch(searched: Searched, ridge: Ridge, label: Labeller, columns: Array) -> dict[str, Any]:
    """Return the transmit beam's loss at each Doppler, and half the width of its blind zone, by the middle block."""
    plane = ridge.plane
    dopplers = loss_dopplers(plane)
    beams = Beams(plane.look, plane.temporal(dopplers))
    estimate = _middle_estimate(searched)
    losses = (estimate.structure.gains(beams) * estimate.noise_power / beams.energies)[:, 0]
    curves = np.broadcast_to(decibels(losses), (len(columns), len(dopplers)))
    return {
        "look_loss_db": _unaligned(curves, dopplers, searched.screened.shift[columns]),
        "blind_doppler": half_width(label.blind(ridge, dopplers, losses), losses),
    }
