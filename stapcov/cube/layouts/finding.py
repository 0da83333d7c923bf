"""Finding the cube among a file's members: in a known layout, or as the one array that can be it."""

from dataclasses import replace
from functools import partial

import numpy as np

from stapcov.cube.axes import CUBE_AXES, Axes, Part, fitted
from stapcov.cube.formats.members import Contents, Member, describe_shape
from stapcov.cube.layouts.mountaintop import find_mountaintop
from stapcov.cube.layouts.plain import Found, axes_of, open_array
from stapcov.cube.layouts.rfview import find_rfview
from stapcov.cube.source import Source
from stapcov.support.constants import CUBE_COMMANDS
from stapcov.support.errors import StapcovError


def _is_exact(member: Member, axes: Axes | None) -> bool:
    """Whether it has just the axes expected, with no help from labels and none of length 1 to spare."""
    fit = fitted(member, axes or [[Part(role)] for role in CUBE_AXES])
    return fit is not None and [Part("unit", 1)] not in fit


def _candidates(contents: Contents, axes: Axes | None, folder: str = "") -> list[Found]:
    found = [*find_rfview(contents), *find_mountaintop(contents)]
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
    return (
        f"no cube found: no complex array has {len(axes) if axes else 3} axes. The file holds {holds}. "
        "For an array of another shape, give --dataset and --axes: a p x K matrix is --axes channel=4+pulse,range."
    )


def find_cube(contents: Contents, dataset: str | None, axes: Axes | None, cpi: int) -> Source:
    kind = str(contents.attrs.get("format"))
    if kind.startswith("stapcov-") and kind.removeprefix("stapcov-") not in CUBE_COMMANDS:
        raise StapcovError(f"this is a {kind} result, not a cube. Give the cube that it was made from.")
    candidates = _candidates(contents, axes)
    if dataset is not None and dataset.strip("/"):
        path = contents.resolve(dataset)
        for layout in candidates:
            if path in layout.members and layout.members_are_cpis:
                return layout.open(axes, cpi or layout.members.index(path))
        if path in contents.members:
            return open_array(contents.members[path], axes, cpi)
        candidates = _candidates(contents, axes, f"{path}/")
    elif dataset is not None:
        candidates = [found for found in candidates if found.name == "/"] or candidates
    if not candidates:
        raise StapcovError(_no_cube(contents, axes))
    if len(candidates) > 1:
        listed = ", ".join(f"{found.name} ({found.description})" for found in candidates[:20])
        raise StapcovError(f"{len(candidates)} arrays could be the cube: {listed}. Choose one with --dataset.")
    source = candidates[0].open(axes, cpi)
    if contents.missing and dataset is None:
        lost = f"it links to {'; and to '.join(contents.missing)}. If the cube lies there, mend that."
        return replace(source, warnings=(*source.warnings, lost))
    return source
