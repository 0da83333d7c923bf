"""The movers that `inject` is asked to add, from flags and from a table."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from stapcov.bench.lists import CPI_COLUMNS, Listing, read_csv
from stapcov.cube.cube import Cube
from stapcov.cube.stated import TRUTH, within_a_turn
from stapcov.scenes.movers import Movers
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.ranges import describe_indices, parse_mover
from stapcov.support.spelling import setting

_MOST_SNR_DB = 200  # More is a slip, such as a power that is not in dB.


def _of_cpi(listed: Listing, cpi: int, warn: Callable[[str], None]) -> Listing:
    """The rows of one CPI, if the table tells CPIs or frames apart."""
    name = next((name for name in CPI_COLUMNS if name in listed.columns), None)
    if name is None or not len(listed):
        return listed
    of_the_cpi = listed[listed.labels(name) == str(cpi)]
    if not len(of_the_cpi):
        raise StapcovError(
            f"{listed.name} has no mover whose {name} is {cpi}, which is the CPI that is read. "
            f"Choose another with {setting('cpi')}, or delete that column."
        )
    if len(of_the_cpi) < len(listed):
        warn(f"{listed.name}: only the {len(of_the_cpi)} of its {len(listed)} movers whose {name} is {cpi} are added.")
    return of_the_cpi


def _from_table(file: str, cpi: int, warn: Callable[[str], None]) -> list[list[float]]:
    listed = read_csv(file, TRUTH, may_lack_azimuth=False).without_clutter()
    for note in listed.notes:
        warn(note)
    if listed.clutter_rows:
        warn(f"{file}: its rows of kind clutter, {listed.clutter_rows} in all, are left out.")
    listed = _of_cpi(listed, cpi, warn)
    return np.column_stack([listed.columns[name] for name in TRUTH]).tolist()


def wanted_movers(flags: Sequence[Any], file: str | None, cube: Cube, warn: Callable[[str], None]) -> Movers:
    """Collect the movers of each --mover, and then those of the `file` of --movers."""
    rows = [parse_mover(flag) for flag in flags]
    if file is not None:
        rows += _from_table(file, cube.origin.source.cpi[0], warn)
    if not rows:
        raise StapcovError(f"{file} holds no mover. Give it a row for each.")
    for range_bin, doppler, azimuth, snr_db in rows:
        mover = f"the mover {range_bin:g},{doppler:g},{azimuth:g},{snr_db:g}"
        if not 0 <= range_bin <= cube.range_bins - 1:
            raise StapcovError(f"{mover} lies outside the cube's range bins. Give one of 0 to {cube.range_bins - 1}.")
        if not (abs(doppler) <= 0.5 and abs(azimuth) <= 360 and abs(snr_db) <= _MOST_SNR_DB):
            raise StapcovError(
                f"{mover} is out of range. Give a Doppler from -0.5 to 0.5 cycles a pulse, an azimuth in degrees, "
                "and an SNR in dB."
            )
    bins, dopplers, azimuths, snr_db = np.array(rows).T
    are_whole = not (bins % 1).any()
    return Movers(bins.astype(int) if are_whole else bins, dopplers, within_a_turn(azimuths), snr_db)


def require_recorded(movers: Movers, blank: Array) -> None:
    """Refuse a mover in a range bin of which the mask `blank` says that it recorded nothing."""
    in_blank = movers.range_bin[blank[np.rint(movers.range_bin).astype(int)]]
    if len(in_blank):
        raise StapcovError(
            f"range bin {in_blank[0]:g} is blank, so the radar would have recorded no mover there. "
            f"Give a bin other than {describe_indices(np.flatnonzero(blank).tolist())}."
        )
