"""Finding the cube among a file's members: in a known layout, or as the one array that can be it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from stapcov.cube.axes import CUBE_AXES, Axes, AxisPart, fitted
from stapcov.cube.formats.members import Contents, Member, describe_shape
from stapcov.cube.layouts.challenge import find_challenge
from stapcov.cube.layouts.mountaintop import find_mountaintop
from stapcov.cube.layouts.plain import Found, axes_hint, axes_of, open_array
from stapcov.cube.layouts.rfview import find_rfview
from stapcov.cube.layouts.sums import add_arrays, add_sources
from stapcov.cube.source import Source
from stapcov.support.constants import CUBE_COMMANDS
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.spelling import setting


def _is_exact(member: Member, axes: Axes | None) -> bool:
    """Whether it has just the axes expected, with no help from labels and none of length 1 to spare."""
    fit = fitted(member, axes or [[AxisPart(role)] for role in CUBE_AXES])
    return fit is not None and [AxisPart("unit", 1)] not in fit


def _layouts(contents: Contents) -> list[Found]:
    return [*find_rfview(contents), *find_challenge(contents), *find_mountaintop(contents)]


def _candidates(contents: Contents, axes: Axes | None, folder: str = "") -> list[Found]:
    found = _layouts(contents)
    taken = {path for layout in found for path in layout.members}
    taken |= {part for member in contents.members.values() for part in member.parts}
    arrays = {
        member.identity or path: member
        for path, member in contents.members.items()
        if path not in taken and path.startswith(folder) and axes_of(member, axes)
    }
    found = [each for each in found if f"{each.name}/".startswith(folder)]
    exact = [member for member in arrays.values() if _is_exact(member, axes)]
    return found + [
        Found(member.path, describe_shape(member.shape), [member.path], partial(open_array, member))
        for member in (exact if exact or found else arrays.values())
    ]


def _no_cube(contents: Contents, axes: Axes | None) -> str:
    if contents.missing:
        return f"no cube found: the file links to {'; and to '.join(contents.missing)}. Mend that."
    largest = sorted(contents.members.values(), key=lambda member: -np.prod(member.shape))[:6]
    holds = "; ".join(map(str, largest)) or "nothing"
    found = f"no cube found: no complex array has {len(axes) if axes else 3} axes. The file holds {holds}."
    for member in largest:
        if axes_hint(member):
            return f"{found} Name the axes of {member.path} in their order: {axes_hint(member)}."
    if any(member.kind == "real" and len(member.shape) >= 3 for member in largest):
        return (
            f"{found} A cube needs both I and Q. If an axis of length 2 holds them, name it as iq in {setting('axes')}."
        )
    return f"{found} For an array of another shape, give {setting('dataset')} and {setting('axes')}."


def _the_only(candidates: list[Found], contents: Contents, axes: Axes | None, cpi: int) -> Source:
    if not candidates:
        raise StapcovError(_no_cube(contents, axes))
    if len(candidates) > 1:
        listed = ", ".join(f"{found.name} ({found.description})" for found in candidates[:20])
        raise StapcovError(
            f"{len(candidates)} arrays could be the cube: {listed}. Choose one with {setting('dataset')}."
        )
    return candidates[0].open(axes, cpi)


def _layout_of_cpi(contents: Contents, path: str) -> Found | None:
    """Return the layout in which the member at `path` is one CPI, if there is one."""
    return next((found for found in _layouts(contents) if found.members_are_cpis and path in found.members), None)


def _open_path(contents: Contents, path: str, axes: Axes | None, cpi: int) -> Source:
    """Open the array at `path`, or the one cube in the group of that name."""
    layout = _layout_of_cpi(contents, path)
    if layout is not None:
        return layout.open(axes, cpi or layout.members.index(path))
    if path in contents.members:
        return open_array(contents.members[path], axes, cpi)
    return _the_only(_candidates(contents, axes, f"{path}/"), contents, axes, cpi)


def _first_term(contents: Contents, words: list[str]) -> tuple[str, list[str]]:
    """Resolve the longest run of `words` that, joined by plus signs, is a name. Also returns the words after it."""
    for count in range(len(words), 1, -1):
        with suppress(StapcovError):
            return contents.resolve("+".join(words[:count]).strip()), words[count:]
    if not words[0].strip():
        raise UsageError(f"{setting('dataset')} has a + with no name beside it. Write a sum as A+B.")
    with suppress(StapcovError):  # A name may begin or end with a space.
        return contents.resolve(words[0]), words[1:]
    return contents.resolve(words[0].strip()), words[1:]


def _terms(contents: Contents, dataset: str) -> list[str]:
    """Resolve the terms of ``A+B+...`` to paths. A name that itself holds a plus sign is one term."""
    paths = []
    words = dataset.split("+")
    while words:
        path, words = _first_term(contents, words)
        paths.append(path)
    return paths


def _open_sum(contents: Contents, paths: list[str], axes: Axes | None, cpi: int) -> Source:
    for path in paths:
        if paths.count(path) > 1:  # As when its real and imaginary parts are named.
            raise StapcovError(
                f"{setting('dataset')} would add {path} to itself. Name it once, as {setting('dataset', path)}."
            )
    if all(path in contents.members and _layout_of_cpi(contents, path) is None for path in paths):
        source = add_arrays([contents.members[path] for path in paths], axes, cpi)
    else:
        source = add_sources([_open_path(contents, path, axes, cpi) for path in paths])
    return replace(source, notes=(f"The cube is the sum {source.name}", *source.notes))


def _open_dataset(contents: Contents, dataset: str, axes: Axes | None, cpi: int) -> Source:
    """Open what --dataset names: the top of the file, a group, an array or a sum."""
    if not dataset.strip("/"):
        candidates = _candidates(contents, axes)
        at_the_top = [found for found in candidates if found.name == "/"]
        return _the_only(at_the_top or candidates, contents, axes, cpi)
    paths = _terms(contents, dataset)
    if len(paths) > 1:
        return _open_sum(contents, paths, axes, cpi)
    return _open_path(contents, paths[0], axes, cpi)


def find_cube(contents: Contents, dataset: str | None, axes: Axes | None, cpi: int) -> Source:
    """Open the cube that `dataset` names, or else the only one that the file holds."""
    kind = str(contents.attrs.get("format"))
    if kind.startswith("stapcov-") and kind.removeprefix("stapcov-") not in CUBE_COMMANDS:
        raise StapcovError(f"this is a {kind} result, not a cube. Give the cube that it was made from.")
    if dataset is not None:
        return _open_dataset(contents, dataset, axes, cpi)
    source = _the_only(_candidates(contents, axes), contents, axes, cpi)
    if contents.missing:
        lost = f"it links to {'; and to '.join(contents.missing)}. If the cube lies there, mend that."
        return replace(source, warnings=(*source.warnings, lost))
    return source
