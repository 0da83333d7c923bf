"""What a cube's file states beside the samples: its movers, its time and its noise power."""

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

_TIMES = ("time_s", "cpi_time", "start_time", "time")
_SECONDS = {"s": 1, "seconds": 1, "ms": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "microseconds": 1e-6}
TRUTH = ("range_bin", "doppler", "azimuth", "snr_db")


def within_a_turn(azimuth: Array) -> Array:
    """Azimuths from −180 to 180 degrees: 348 is −12."""
    return np.where(np.abs(azimuth) > 180, (azimuth + 180) % 360 - 180, azimuth)


def truth_of_all_cpis(cube: Cube) -> dict[str, Array]:
    """The columns of ``truth/`` beside a cube, with ``cpi`` if they tell the CPIs apart. Empty if there are none.

    Filters leave a mover in its bin: a waveform's echo starts there, and compression puts its peak there.
    """
    origin, cpis = cube.origin, cube.origin.source.cpi[1]
    members = {name: origin.contents.beside(f"truth/{name}", origin.source.member) for name in (*TRUTH, "cpi")}
    stored = {name: member.read_all() for name, member in members.items() if member and member.kind == "real"}
    if not stored.keys() >= set(TRUTH[:3]):
        return {}
    bins = stored["range_bin"]
    if cpis > 1 and bins.ndim == 2 and len(bins) == cpis:  # It has a row for each CPI.
        stored["cpi"] = np.repeat(np.arange(cpis), bins.shape[1])
    truth = {name: values.ravel() for name, values in stored.items() if values.size == bins.size}
    if not truth.keys() >= set(TRUTH[:3]):
        return {}
    if cpis == 1 and len(np.unique(truth.get("cpi", []))) == 1:
        del truth["cpi"]
    truth["azimuth"] = within_a_turn(truth["azimuth"])
    if origin.reading.conjugate:
        truth["doppler"], truth["azimuth"] = -truth["doppler"], -truth["azimuth"]
    is_placed = np.isfinite(truth["range_bin"]) & np.isfinite(truth["doppler"])
    return {name: values[is_placed] for name, values in truth.items()}


def stored_truth(cube: Cube) -> dict[str, Array]:
    """The movers of the cube's own CPI that lie beside it in ``truth/``. It is empty if the file states none."""
    truth = truth_of_all_cpis(cube)
    if "cpi" not in truth:
        return truth
    is_own = truth.pop("cpi") == cube.origin.source.cpi[0]
    return {name: values[is_own] for name, values in truth.items()}


def is_simulated(cube: Cube) -> bool:
    """Whether `simulate` wrote it. If it then has no truth, it holds no mover."""
    return str(cube.origin.source.member.attrs.get("description")) == "Simulated by stapcov"


def start_time(cube: Cube, prf: float | None) -> float:
    """In seconds: as its file states it, or else if its CPIs follow each other without a pause. NaN if unknown."""
    contents, source = cube.origin.contents, cube.origin.source
    for name in _TIMES:
        member = contents.beside(name, source.member)
        unit = str(member.attrs.get("units", "s")).split(" ")[0] if member else "s"
        if (
            unit in _SECONDS
            and (stated := contents.array(name, source.member)) is not None
            and stated.size == source.cpi[1]
        ):
            return float(stated.real.ravel()[source.cpi[0]]) * _SECONDS[unit]
        if member is None and source.cpi[1] == 1 and (one := contents.scalar(name, source.member)) is not None:
            return one
    rates = contents.array("prf", source.member)
    if rates is not None and rates.size == source.cpi[1] and rates.ravel()[source.cpi[0]] == prf and rates.all():
        return float(np.sum(source.shape[1] / rates.ravel()[: source.cpi[0]]))
    return source.cpi[0] * source.shape[1] / (prf or np.nan)


def checked_noise_power(stated: float) -> float:
    if not 0 < stated < np.inf:
        linear = f" If that is in dB, the power is {10 ** (stated / 10):.4g}." if np.isfinite(stated) else ""
        raise StapcovError(
            f"its noise_power is {stated:g}, and a power must be positive.{linear} Give {setting('noise_power')}."
        )
    return stated


def noise_power_of(cube: Cube) -> float | None:
    """The noise power that a cube's file states, as the cube's filters leave it."""
    origin = cube.origin
    stated = origin.contents.scalar("noise_power", origin.source.member)
    if stated is None:
        return None
    if stated != 0 or origin.reading.add_noise is None:  # Clutter alone has none.
        checked_noise_power(stated)
    return float(origin.filter_truth(np.array([[stated]]))[0, 0])
