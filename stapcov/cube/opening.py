"""From a file or an array, and the reading settings, to a Cube."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from stapcov.cube.axes import CUBE_AXES, parse_axes, roles_of
from stapcov.cube.cube import Cube, Origin
from stapcov.cube.formats.files import open_contents
from stapcov.cube.formats.members import Contents
from stapcov.cube.formats.memory import hold
from stapcov.cube.formats.raw import parse_raw, read_raw
from stapcov.cube.layouts.finding import find_cube
from stapcov.cube.layouts.sim_radar import with_sim_radar
from stapcov.cube.preparing import Prepared
from stapcov.cube.samples import Samples, chosen
from stapcov.cube.source import Source
from stapcov.cube.spacing import Spacing, array_is_given, spacing_of
from stapcov.cube.suspicions import suspicion
from stapcov.settings.base import flags_of, same
from stapcov.settings.groups import Reading
from stapcov.support.errors import StapcovError, UsageError, naming_file
from stapcov.support.ranges import select
from stapcov.support.spelling import followed_by, setting

R = TypeVar("R", bound=Reading)


def check_reading(reading: Reading) -> None:
    """Refuse what would be wrong for every cube."""
    axes = None if reading.axes is None else parse_axes(str(reading.axes))
    if reading.raw is not None:
        is_real = parse_raw(reading.raw)[0].kind != "c"
        unknown = sum(part.size is None for parts in axes or () for part in parts)
        if axes is None or unknown > 1 or is_real != ("iq" in roles_of(axes)):
            example = "pulse=8,channel=4,range,iq" if is_real else "pulse=8,channel=4,range"
            raise UsageError(
                f"{setting('raw')} needs {setting('axes')}, slowest first, with all sizes but one, and with iq just "
                f"if the type is real: as in {setting('axes', example)}."
            )


def _source(contents: Contents, reading: Reading, cpi: int) -> Source:
    axes = None if reading.axes is None else parse_axes(str(reading.axes))
    source = with_sim_radar(contents, find_cube(contents, reading.dataset, axes, cpi))
    if 0 in source.shape:
        empty = ("channels", "pulses", "range bins")[source.shape.index(0)]
        sizes = " x ".join(f"{size} ({axis})" for size, axis in zip(source.shape, CUBE_AXES, strict=True))
        raise StapcovError(f"{source.name} has no {empty}: it is {sizes}. Write the cube again.")
    return source


def chosen_cpis(contents: Contents, reading: Reading) -> list[int | None]:
    if reading.cpi is None or isinstance(reading.cpi, int):
        return [reading.cpi]
    with naming_file(contents.path):
        return [*select(reading.cpi, _source(contents, reading, 0).cpi[1], setting("cpi"))]


def _doubts(source: Source, stored: Samples, reading: Reading) -> dict[str, str]:
    """Collect the warnings that bear on the examination, by kind. A flag that answers one takes it away."""
    doubts = {}
    if source.no_noise and reading.add_noise is None:
        doubts["noise"] = source.no_noise
    suspected = suspicion(source, stored) if reading.signed is None else None
    if suspected is not None and not (suspected.kind == "offset" and reading.remove_mean):
        doubts[suspected.kind] = suspected.warning
    return doubts


def stated_chirp(source: Source) -> str | None:
    """Return the chirp that a cube's attribute ``compress`` states. Other files may use that name for other things."""
    stated = source.member.attrs.get("compress")
    return stated if isinstance(stated, str) and stated.lower().startswith("lfm:") else None


def _with_own_waveform(source: Source, reading: Reading, for_a_search: bool) -> Reading:
    """Fill in the filters that the file asks for, where no flag gives them."""
    if source.waveform is not None and reading.convolve is None:
        reading = replace(reading, convolve=source.waveform())
    if for_a_search and reading.compress is None:
        own = stated_chirp(source) if source.waveform is None else reading.convolve
        reading = replace(reading, compress=own)
    return reading


def _choices(source: Source, reading: Reading, spacing: Spacing) -> list[str]:
    """List the choices that were made for the user, of which every command tells."""
    choices = []
    if source.unknown_spacing and spacing.is_assumed and not array_is_given(reading):
        choices.append(source.unknown_spacing)
    if reading.cpi is None and source.cpi[1] > 1:
        cpi, count = source.cpi
        choices.append(
            f"This is CPI {cpi} of the {count} in the file. "
            f"Choose another with {followed_by(setting('cpi'), 'N')}, or all with {setting('cpi', 'all')}"
        )
    return choices


def cube_in(contents: Contents, reading: Reading, *, for_a_search: bool = False) -> Cube:
    """Open the cube that `contents` hold, as `reading` says. `for_a_search` opens it as a search would."""
    with naming_file(contents.path):
        if not isinstance(reading.cpi, int | None):
            raise UsageError(f"{setting('cpi', reading.cpi)} names several CPIs, and a Cube is one. Give its number.")
        source = _source(contents, reading, reading.cpi or 0)
        channels = select(reading.channels, source.shape[0], setting("channels"))
        pulses = select(reading.pulses, source.shape[1], setting("pulses"))
        stored = chosen(source, channels, pulses, contents.resources)
        doubts = _doubts(source, stored, reading)
        warnings = (*contents.warnings, *source.warnings, *doubts.values())
        steps = _with_own_waveform(source, reading, for_a_search or reading.is_for_a_search)
        prepared = Prepared(stored, contents, steps, source.cpi[0])
        if reading.compress is None and steps.compress is not None:
            source = replace(source, name=f"{source.name} (compressed with its waveform)")
        spacing = spacing_of(contents, source, reading)
        choices = _choices(source, reading, spacing)
        notes = [*source.notes, *prepared.notes, str(spacing), *choices]
        origin = Origin(
            contents=contents,
            source=replace(source, notes=tuple(notes), warnings=warnings),
            reading=reading,
            applied=steps,
            samples=prepared.samples,
            clean=prepared.clean,
            skipped=prepared.skipped,
            inputs=(*contents.linked, *prepared.inputs),
            filters=prepared.digest,
            pulse=prepared.pulse,
            filter_truth=prepared.filter_truth,
            spacing_assumed=spacing.is_assumed,
            choices=tuple(choices),
            doubts=frozenset({*doubts, "axes"} if source.axes_in_doubt else doubts),
        )
        return Cube(origin, spacing.wavelengths)


def inherit(settings: R, given: object) -> R:
    """The settings, with those added that a Cube was opened with."""
    if not isinstance(given, Cube):
        return settings
    inherited = {}
    for name, default, _ in flags_of(Reading):
        theirs, ours = getattr(given.origin.reading, name), getattr(settings, name)
        if same(theirs, default) or (name == "seed" and given.origin.reading.add_noise is None):
            continue
        if not (same(ours, default) or same(ours, theirs)):
            raise UsageError(f"the cube was opened with {setting(name)} already. Give it in one place.")
        inherited[name] = theirs
    return replace(settings, **inherited)


def contents_of(given: Any, reading: Reading) -> Contents:
    """Open the contents of a file, a Cube or an array. Closing them leaves the Cube or the array as it was."""
    if isinstance(given, Cube):
        return replace(given.origin.contents, resources=ExitStack(), owner=given.origin.contents)
    if not isinstance(given, str):
        if reading.raw is not None:
            raise UsageError(f"{setting('raw')} is for a file. Leave it out for an array.")
        return hold({"cube": given})
    check_reading(reading)
    sizes = [[part.size for part in parts] for parts in parse_axes(str(reading.axes))] if reading.raw else []
    return open_contents(given, partial(read_raw, reading.raw, sizes) if reading.raw else None)
