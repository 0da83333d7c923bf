"""What a cube's file states beside the samples: its movers, its time and its noise power."""

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array

_TIMES = ("time_s", "cpi_time", "start_time", "time")
_SECONDS = {"s": 1, "seconds": 1, "ms": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "microseconds": 1e-6}
TRUTH = ("range_bin", "doppler", "azimuth", "snr_db")


def stored_truth(cube: Cube) -> dict[str, Array]:
    """The movers that lie beside it in ``truth/``, where its filters leave them. It is empty if there are none."""
    origin = cube.origin
    members = {name: origin.contents.beside(f"truth/{name}", origin.source.member) for name in TRUTH}
    truth = {name: member.read_all().ravel() for name, member in members.items() if member and member.kind == "real"}
    if not truth.keys() >= set(TRUTH[:3]) or len({len(each) for each in truth.values()}) > 1 or origin.filters:
        return {}
    return truth | {name: -truth[name] for name in ("doppler", "azimuth") if origin.reading.conjugate}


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
        raise StapcovError(f"its noise_power is {stated:g}, and a power must be positive.{linear} Give --noise-power.")
    return stated


def noise_power_of(cube: Cube) -> float | None:
    """That which its file states, as its filters leave it."""
    origin = cube.origin
    stated = origin.contents.scalar("noise_power", origin.source.member)
    if stated is None:
        return None
    if stated != 0 or origin.reading.add_noise is None:  # Clutter alone has none.
        checked_noise_power(stated)
    return float(origin.filter_truth(np.array([[stated]]))[0, 0])
