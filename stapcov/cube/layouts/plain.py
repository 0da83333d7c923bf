"""One array that is the cube, and what every layout says of a cube that it finds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from stapcov.cube.axes import (
    CUBE_AXES,
    Axes,
    AxisPart,
    assumed,
    describe_axes,
    doubt,
    fitted,
    from_labels,
    likely_axes,
    roles_of,
)
from stapcov.cube.formats.members import Contents, Member, describe_shape
from stapcov.cube.source import Source, arrange
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.spelling import setting


@dataclass(frozen=True)
class Found:
    """A cube that the file may hold: what --dataset calls it, and the members that it accounts for."""

    name: str
    description: str
    members: list[str]
    open: Callable[[Axes | None, int], Source]
    members_are_cpis: bool = False


def axes_of(member: Member, given: Axes | None) -> Axes | None:
    """None if the array cannot be a cube."""
    return from_labels(member) or assumed(member) if given is None else fitted(member, given)


def _warning(member: Member, axes: Axes, shape: tuple[int, int, int], labelled: bool) -> str:
    read_as = "{} is read as {} channels x {} pulses x {} range bins".format(member.path, *shape)
    reason = doubt(*shape)
    if labelled:
        # MATLAB's h5write and Fortran store the axes reversed, and leave the text as their user wrote it.
        mirrored = fitted(member, axes[::-1]) if reason and member.labels_as_text else None
        with suppress(StapcovError):
            if mirrored and not doubt(*arrange(member, mirrored, 0).shape):
                return (
                    f"{read_as}, as its attribute says: {reason}. A column-major writer lists the axes in reverse. "
                    f"If so, give {setting('axes', describe_axes(mirrored))}."
                )
        return ""
    named = [role for role in roles_of(axes) if role != "iq"]
    if not reason and tuple(named) != CUBE_AXES:
        reason = f"its labels ({', '.join(label or '?' for label in member.labels)}) name only one axis"
    if not reason and 1 in shape and [AxisPart("unit", 1)] in axes:
        reason = "several of its axes have length 1"
    guess = ",".join(likely_axes([shape[CUBE_AXES.index(role)] for role in named]))
    return reason and f"{read_as}: {reason}. If its axes are in another order, give it, as in {setting('axes', guess)}."


def axes_hint(member: Member) -> str:
    """Say how an array that does not have a cube's three axes may be read. It is '' if no --axes would do."""
    sizes = list(member.shape)
    if member.kind == "real" and sizes[-1:] == [2]:
        sizes.pop()
    elif member.kind != "complex":
        return ""
    sizes = [size for size in sizes if size != 1]
    if len(sizes) == 2:
        return (
            f"one channel is {setting('axes', 'pulse,range')}, and a p x K matrix is "
            f"{setting('axes', 'channel=4+pulse,range')}"
        )
    if len(sizes) == 4:
        return (
            f"several CPIs are {setting('axes', ','.join(likely_axes(sizes)))}, and MIMO is "
            f"{setting('axes', 'pulse,tx,rx,range')}"
        )
    if len(sizes) == 5:
        return f"several CPIs of a MIMO radar are {setting('axes', ','.join(likely_axes(sizes)))}"
    return ""


def open_array(member: Member, given: Axes | None, cpi: int) -> Source:
    axes = axes_of(member, given)
    if axes is None:
        if member.kind == "other" and "broken link" in member.description:
            raise StapcovError(f"{member.path} is {member.description}. Put that file beside this one.")
        if member.kind != "complex":
            remedy = f"Choose complex I/Q data, or name its axis of length 2 as iq in {setting('axes')}"
        else:
            remedy = (
                f"Name its {len(member.shape)} axes with {setting('axes')}, from channel, pulse, range, cpi, tx and rx"
            )
            if given is None and axes_hint(member):
                remedy += f": {axes_hint(member)}"
        raise StapcovError(f"{member} is not a cube of {len(given or CUBE_AXES)} axes. {remedy}.")
    source, labelled = arrange(member, axes, cpi), from_labels(member) is not None
    labels = ", ".join(label or "?" for label in member.labels)
    why = (
        f"from {setting('axes')}"
        if given
        else f"from its labels ({labels})"
        if labelled
        else "assumed, as no labels name them"
    )
    note = f"{member.path} is {describe_shape(member.shape)}, {member.description}; axes {describe_axes(axes)} {why}"
    warning = "" if given else _warning(member, axes, source.shape, labelled)
    if warning:
        return replace(source, notes=(note,), warnings=(warning,), axes_in_doubt=True)
    return replace(source, notes=(note,), axes_assumed=not (given or member.labels))


def matrix_sizes(contents: Contents, matrix: Member, axes: Axes | None, cpi: tuple[int, int], *names: str) -> list[int]:
    """The named counts, by which a layout's matrix unfolds."""
    if axes is not None:
        raise UsageError(f"{setting('axes')} does not apply to {matrix.path}, whose layout is fixed. Leave it out.")
    if matrix.kind != "complex" or len(matrix.shape) != 2:
        raise StapcovError(f"{matrix} is not a complex matrix. Choose another with {setting('cpi')}.")
    sizes = [contents.count(name, matrix, cpi) for name in names]
    if None in sizes:
        raise StapcovError(f"{matrix.path} cannot be unfolded without {' and '.join(names)}. Save them with it.")
    return [size for size in sizes if size]
