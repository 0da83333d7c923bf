"""What RFView's SIM struct says of its radar, in its fields TS and ANTENNA."""

import math
from dataclasses import replace

from stapcov.cube.formats.members import Contents, Member
from stapcov.cube.source import Source
from stapcov.support.spelling import setting

# The metres between elements, and the elements and the channels along the array.
_ANTENNA = ("rx_ant_dh", "rx_ant_numelem_h", "rx_ant_numchan_h")


def _field(contents: Contents, near: Member, name: str) -> float | None:
    """Read a number, such as ``TS/PRF``, from the struct that holds the array `near`."""
    return contents.scalar(name, near) if near.folder + name in contents.members else None


def _with_antenna(contents: Contents, source: Source) -> Source:
    fields = {name: _field(contents, source.member, f"ANTENNA/{name}") for name in _ANTENNA}
    if all(value is None for value in fields.values()):
        return source
    usable = {name: value for name, value in fields.items() if value is not None and 0 < value < math.inf}
    if len(usable) < len(fields):
        lacking = " and ".join(name for name in fields if name not in usable)
        note = (
            f"ANTENNA gives no channel spacing, since it has no positive {lacking}. Give {setting('channel_spacing')}"
        )
        return replace(source, unknown_spacing=note)
    element_metres, elements, channels = usable.values()
    metres = element_metres * elements / channels
    note = (
        f"ANTENNA puts the channels {metres:.4g} m apart. Give {setting('frequency')}, which turns that into "
        "wavelengths: without it, beams are steered for half a wavelength"
    )
    warnings = source.warnings
    if source.shape[0] > channels and not source.axes_in_doubt:
        warnings += (
            f"ANTENNA.rx_ant_numchan_h is {channels:g}, but {source.shape[0]} channels are read, and taken to lie on "
            f"one line. If the array has several rows, give {setting('positions')}, or keep one row with "
            f"{setting('channels')}.",
        )
    return replace(source, channel_metres=metres, unknown_spacing=note, warnings=warnings)


def with_sim_radar(contents: Contents, source: Source) -> Source:
    """Add the PRF and the distance between channels to a cube that lies in a SIM struct. Others are left alone."""
    prf = _field(contents, source.member, "TS/PRF")
    if prf is not None:
        source = replace(source, header={**source.header, "prf": prf})
    return _with_antenna(contents, source)
