"""The true covariance that a sweep draws from and scores against, from whichever source there is."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots, element_indices, require_finite
from stapcov.cube.formats.files import open_contents, split_reference
from stapcov.radar.description import Stated, stated_by, stated_values
from stapcov.radar.scoring import covariance_root
from stapcov.results.header import printable
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.scene import Scene
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.linalg import Array, outer_sum, power, swap_axes
from stapcov.support.machine import require_memory
from stapcov.support.ranges import Selection, select, split_rows
from stapcov.support.spelling import setting

_GOOD_REFERENCE, _LEAST_REFERENCE = 20, 2  # In multiples of p.


@dataclass(frozen=True)
class TrueCovariance:
    """A true covariance, and the array that it belongs to.

    Attributes:
        root: The Cholesky factor of the covariance.
        name, description: A word for tables, and a line for people.
        noise_power: Where the source states it.
        used_bins: The bins that it was estimated from.
        digest: That of its values, where neither the cube nor the settings determine them.
    """

    root: Array
    name: str
    description: str
    stated: Stated
    noise_power: float | None = None
    used_bins: range = range(0)
    warnings: tuple[str, ...] = ()
    digest: str = ""
    inputs: tuple[str, ...] = ()


def require_room(p: int) -> None:
    require_memory(16 * 8 * p * p, f"a covariance of p = {p}", "Take fewer channels or pulses.")


def _subset(
    matrix: Array, shape: tuple[int, int], channels: Selection, pulses: Selection
) -> tuple[Array, list[int], list[int]]:
    chosen = select(channels, shape[0], setting("channels")), select(pulses, shape[1], setting("pulses"))
    rows = element_indices(*chosen, shape[1])
    return matrix[np.ix_(rows, rows)], *chosen


def unsteadiness(matrix: Array, shape: tuple[int, int]) -> float:
    """How much the correlations change from one pulse to the next, if the channels are concatenated."""
    blocks = matrix.reshape(*shape, *shape)
    return float(power(blocks[:, 1:, :, 1:] - blocks[:, :-1, :, :-1]).sum() / power(matrix).sum())


def _concatenated(matrix: Array, shape: tuple[int, int], order: str) -> tuple[Array, tuple[str, ...]]:
    """The matrix in our element order, and a warning if it looks as if it came in the other."""
    if min(shape) == 1 or not (np.isfinite(matrix).all() and matrix.any()):
        return matrix, ()
    readings = {"concatenated": matrix, "interleaved": swap_axes(matrix, shape[1], square=True)}
    (other,) = readings.keys() - {order}
    if 2 * unsteadiness(readings[other], shape) + 1e-6 < unsteadiness(readings[order], shape):
        return readings[order], (
            f"The truth is taken as {order}, but looks {other}: only so is it steady from pulse to pulse. "
            f"If it is, give {setting('truth_order', other)}.",
        )
    return readings[order], ()


def truth_from_file(
    reference: str, channels: Selection, pulses: Selection, cube: Cube | None, order: str
) -> TrueCovariance:
    file, name = split_reference(reference)
    contents = open_contents(file or reference.rpartition(":")[0] or reference)
    with contents.resources, naming_file(file):
        member = contents.matrix(name, setting("truth", "FILE:DATASET"))
        if len(member.shape) != 2 or member.shape[0] != member.shape[1]:
            raise StapcovError(f"{member} is not a square matrix. Name a covariance.")
        p = member.shape[0]
        require_room(p)
        q, steps = contents.count("channels", member), contents.count("pulses", member)
        if q is None and steps is None:
            if cube is None:
                raise StapcovError(
                    f"{member.path} does not say how its rows divide. Give it the attributes `channels` and "
                    "`pulses` (in a MAT file, variables beside it), or name the cube as well."
                )
            q, steps = cube.shape[:2]
        shape = (q or p // (steps or 1), steps or p // (q or 1))
        if shape[0] * shape[1] != p:
            raise StapcovError(f"{member} has the wrong size for {shape[0]} channels x {shape[1]} pulses. Check both.")
        matrix, doubts = _concatenated(member.read_all().astype(complex), shape, order)
        if cube is not None and shape == cube.shape[:2]:
            chosen = [list(cube.channels), list(cube.pulses)]
        else:
            matrix, *chosen = _subset(matrix, shape, channels, pulses)
        if cube is not None and chosen != [list(cube.channels), list(cube.pulses)]:
            raise StapcovError(
                f"{member.path} has the wrong size: {shape[0]} channels x {shape[1]} pulses, against the cube's "
                f"{cube.shape[0]} x {cube.shape[1]}. Match them with {setting('channels')} and {setting('pulses')}, "
                "or leave the cube out."
            )
        base = stated_by(cube) if cube else Stated(shape, chosen[0], chosen[1], None)
        spacing = contents.scalar("channel_spacing", member) or base.channel_spacing
        stated = replace(base, channel_spacing=spacing, values={**base.values, **stated_values(contents, member)})
        root, noise = covariance_root(matrix, member.path), contents.scalar("noise_power", member)
    names = printable(reference), printable(f"{member.path} in {file}")
    digest = hashlib.sha256(matrix.tobytes() + repr((shape, spacing, noise)).encode()).hexdigest()
    return TrueCovariance(root, *names, stated, noise, warnings=doubts, digest=digest, inputs=contents.linked)


def truth_from_array(
    given: Any, channels: Selection, pulses: Selection, cube: Cube | None, order: str
) -> TrueCovariance:
    """A bare matrix belongs to the cube. With none, `channels` and `pulses` are counts, or the indices of its rows."""
    matrix = np.asarray(given)
    if matrix.dtype.kind not in "iufc":
        raise StapcovError(f"{setting('truth')} must be a matrix of numbers, not of {matrix.dtype}.")
    p = len(covariance_root(matrix.astype(complex), setting("truth")))
    if cube is not None:
        indices = [list(cube.channels), list(cube.pulses)]
    else:
        indices = [_described(channels, p, setting("channels")), _described(pulses, p, setting("pulses"))]
        indices[0] = indices[0] or list(range(max(1, p // (len(indices[1]) or p))))
        indices[1] = indices[1] or list(range(p // len(indices[0])))
    if len(indices[0]) * len(indices[1]) != p:
        raise StapcovError(
            f"{setting('truth')} is {p} x {p}, the wrong size for {len(indices[0])} channels x {len(indices[1])} "
            f"pulses. Check {setting('channels')} and {setting('pulses')}."
        )
    matrix, doubts = _concatenated(matrix.astype(complex), (len(indices[0]), len(indices[1])), order)
    root = covariance_root(matrix, setting("truth"))
    undivided = f"The truth is taken for one channel. If it has more, say how many with {setting('channels')}."
    return TrueCovariance(
        root,
        "array",
        "the matrix given",
        stated_by(cube) if cube else Stated((max(indices[0]) + 1, max(indices[1]) + 1), indices[0], indices[1], None),
        warnings=doubts + (undivided,) * (cube is None and channels is None and pulses is None),
        digest=hashlib.sha256(root.tobytes()).hexdigest(),
    )


def _described(given: Selection, p: int, flag: str) -> list[int]:
    if given is None:
        return []
    return list(range(min(int(str(given)), p + 1))) if str(given).isdecimal() else select(given, p, flag)


def truth_from_scene(scene: Scene, channels: Selection, pulses: Selection) -> TrueCovariance:
    require_room(scene.channels * scene.pulses)
    shape = scene.channels, scene.pulses
    matrix, chosen_channels, chosen_pulses = _subset(SceneModel(scene).covariance(), shape, channels, pulses)
    description = f"the simulated {scene.model} scene, {len(chosen_channels)} channels x {len(chosen_pulses)} pulses"
    root = covariance_root(matrix, "the scene's covariance")
    truth = TrueCovariance(
        root,
        "scene",
        description,
        Stated(shape, chosen_channels, chosen_pulses, scene.channel_spacing, scene.stated),
        scene.noise_power,
    )
    if not scene.is_gaussian:
        advice = (
            "Gaussian draws have no terrain, texture or targets. "
            f"For those, simulate a cube and give {setting('draw', 'bins')}."
        )
        return replace(truth, warnings=(advice,))
    return truth


def truth_from_cube(cube: Cube, range_bin: int | None, spare_bins: bool) -> TrueCovariance:
    """The stored covariance, or else that of the bins around `range_bin`, less 2p if some must be spared."""
    p = cube.shape[0] * cube.shape[1]
    require_room(p)
    stated = stated_by(cube)
    if (stored := cube.true_covariance()) is not None:
        root = covariance_root(stored, "true_covariance")
        return TrueCovariance(root, "true_covariance", "the cube's true_covariance", stated)
    (centre,) = select(cube.range_bins // 2 if range_bin is None else range_bin, cube.range_bins, setting("range_bin"))
    spared = _LEAST_REFERENCE * p * spare_bins
    count = min(_GOOD_REFERENCE * p, cube.range_bins - spared)
    if count < _LEAST_REFERENCE * p:
        raise StapcovError(
            f"{cube.range_bins} range bins are too few for a reference covariance: p = {p} needs "
            f"{_LEAST_REFERENCE * p + spared}. Use {setting('metric', 'residual')}, {setting('truth')}, or fewer "
            f"{setting('channels')} or {setting('pulses')}."
        )
    first = int(np.clip(centre - count // 2, 0, cube.range_bins - count))
    used, total, blank = range(first, first + count), np.zeros((p, p), complex), 0
    for block in split_rows(used, 1024):
        snapshots = clean_snapshots(cube, np.array(block))
        require_finite(cube, snapshots, np.array(block), "reference bins")
        total += outer_sum(snapshots, 1 / count)
        blank += int((~snapshots.any(axis=0)).sum())
    total *= count / max(1, count - blank)
    description = f"the sample covariance of range bins {used[0]} to {used[-1]}"
    try:
        root = covariance_root(total, description)
    except StapcovError:
        raise StapcovError(
            f"{description} is singular. "
            f"Give {setting('add_noise')}, or leave dead channels out with {setting('channels')}."
        ) from None
    thin = f"The reference rests on {count} bins, under 20p = {_GOOD_REFERENCE * p}, so scores against it are rough."
    return TrueCovariance(root, "sample", description, stated, None, used, (thin,) * (count < _GOOD_REFERENCE * p))
