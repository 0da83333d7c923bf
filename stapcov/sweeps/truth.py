"""The true covariance that a sweep draws from and scores against, from whichever source there is."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots, element_indices, require_finite
from stapcov.cube.formats.files import open_contents, split_reference
from stapcov.cube.formats.members import Contents, Member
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

# The bins of a reference covariance, in multiples of p. K of them keep about 1 − p/K of the SCNR (Reed et al., 1974).
_GOOD_REFERENCE = 20  # These lose 0.2 dB.
_LEAST_REFERENCE = 2  # These lose 3 dB.
_BINS_AT_ONCE = 1024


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
    one_pulse_later, as_they_are = blocks[:, 1:, :, 1:], blocks[:, :-1, :, :-1]
    return float(power(one_pulse_later - as_they_are).sum() / power(matrix).sum())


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


def _stored_shape(contents: Contents, member: Member, cube: Cube | None) -> tuple[int, int]:
    """The channels and the pulses of a matrix in a file: as the file states them, or else as the cube has them."""
    p = member.shape[0]
    channels, pulses = contents.count("channels", member), contents.count("pulses", member)
    if channels is None and pulses is None:
        if cube is None:
            raise StapcovError(
                f"{member.path} does not say how its rows divide. Give it the attributes `channels` and "
                "`pulses` (in a MAT file, variables beside it), or name the cube as well."
            )
        channels, pulses = cube.shape[:2]
    shape = (channels or p // (pulses or 1), pulses or p // (channels or 1))
    if shape[0] * shape[1] != p:
        raise StapcovError(f"{member} has the wrong size for {shape[0]} channels x {shape[1]} pulses. Check both.")
    return shape


def truth_from_file(
    reference: str, channels: Selection, pulses: Selection, cube: Cube | None, order: str
) -> TrueCovariance:
    file, dataset = split_reference(reference)
    contents = open_contents(file or reference.rpartition(":")[0] or reference)
    with contents.resources, naming_file(file):
        member = contents.matrix(dataset, setting("truth", "FILE:DATASET"))
        if len(member.shape) != 2 or member.shape[0] != member.shape[1]:
            raise StapcovError(f"{member} is not a square matrix. Name a covariance.")
        require_room(member.shape[0])
        shape = _stored_shape(contents, member, cube)
        matrix, doubts = _concatenated(member.read_all().astype(complex), shape, order)

        if cube is not None and shape == cube.shape[:2]:
            base = stated_by(cube)
        else:
            matrix, chosen_channels, chosen_pulses = _subset(matrix, shape, channels, pulses)
            if cube is None:
                base = Stated(shape, chosen_channels, chosen_pulses, None)
            elif (chosen_channels, chosen_pulses) == (list(cube.channels), list(cube.pulses)):
                base = stated_by(cube)
            else:
                raise StapcovError(
                    f"{member.path} has the wrong size: {shape[0]} channels x {shape[1]} pulses, against the cube's "
                    f"{cube.shape[0]} x {cube.shape[1]}. Match them with {setting('channels')} and "
                    f"{setting('pulses')}, or leave the cube out."
                )
        spacing = contents.scalar("channel_spacing", member) or base.channel_spacing
        stated = replace(base, channel_spacing=spacing, values={**base.values, **stated_values(contents, member)})
        root = covariance_root(matrix, member.path)
        noise = contents.scalar("noise_power", member)
    name, description = printable(reference), printable(f"{member.path} in {file}")
    digest = hashlib.sha256(matrix.tobytes() + repr((shape, spacing, noise)).encode()).hexdigest()
    return TrueCovariance(
        root, name, description, stated, noise, warnings=doubts, digest=digest, inputs=contents.linked
    )


def _described(given: Selection, p: int, name: str) -> list[int]:
    """The indices that a count or a selection stands for. There are none if nothing is given."""
    if given is None:
        return []
    if not str(given).isdecimal():
        return select(given, p, setting(name))
    count = min(int(str(given)), p + 1)  # Any more than p are refused alike.
    return list(range(count))


def _bare_array(p: int, channels: Selection, pulses: Selection) -> tuple[list[int], list[int]]:
    """The channels and the pulses of a matrix without a cube. What is not given follows from p, or is one channel."""
    channel_indices = _described(channels, p, "channels")
    pulse_indices = _described(pulses, p, "pulses")
    if not channel_indices:
        count = p // len(pulse_indices) if pulse_indices else 1
        channel_indices = list(range(max(1, count)))
    if not pulse_indices:
        pulse_indices = list(range(p // len(channel_indices)))
    return channel_indices, pulse_indices


def truth_from_array(
    given: Any, channels: Selection, pulses: Selection, cube: Cube | None, order: str
) -> TrueCovariance:
    """A bare matrix belongs to the cube. With none, `channels` and `pulses` are counts, or the indices of its rows."""
    label = setting("truth")
    matrix = np.asarray(given)
    if matrix.dtype.kind not in "iufc":
        raise StapcovError(f"{label} must be a matrix of numbers, not of {matrix.dtype}.")
    matrix = matrix.astype(complex)
    p = len(covariance_root(matrix, label))
    if cube is None:
        channel_indices, pulse_indices = _bare_array(p, channels, pulses)
    else:
        channel_indices, pulse_indices = list(cube.channels), list(cube.pulses)
    shape = len(channel_indices), len(pulse_indices)
    if shape[0] * shape[1] != p:
        raise StapcovError(
            f"{label} is {p} x {p}, the wrong size for {shape[0]} channels x {shape[1]} pulses. "
            f"Check {setting('channels')} and {setting('pulses')}."
        )

    matrix, doubts = _concatenated(matrix, shape, order)
    if cube is None and channels is None and pulses is None:
        doubts += (f"The truth is taken for one channel. If it has more, say how many with {setting('channels')}.",)
    whole_shape = max(channel_indices) + 1, max(pulse_indices) + 1
    stated = Stated(whole_shape, channel_indices, pulse_indices, None) if cube is None else stated_by(cube)
    root = covariance_root(matrix, label)
    digest = hashlib.sha256(root.tobytes()).hexdigest()
    return TrueCovariance(root, "array", "the matrix given", stated, warnings=doubts, digest=digest)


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


def _sample_covariance(cube: Cube, bins: range) -> Array:
    """The sample covariance of those of the bins that are not blank."""
    p = cube.shape[0] * cube.shape[1]
    total = np.zeros((p, p), complex)
    recorded = 0
    for block in map(np.array, split_rows(bins, _BINS_AT_ONCE)):
        snapshots = clean_snapshots(cube, block)
        require_finite(cube, snapshots, block, "reference bins")
        total += outer_sum(snapshots, 1 / len(bins))
        recorded += int(snapshots.any(axis=0).sum())
    total *= len(bins) / max(1, recorded)
    return total


def truth_from_cube(cube: Cube, range_bin: int | None, spare_bins: bool) -> TrueCovariance:
    """The stored covariance, or else that of the bins around `range_bin`, less 2p if some must be spared."""
    p = cube.shape[0] * cube.shape[1]
    require_room(p)
    stated = stated_by(cube)
    if (stored := cube.true_covariance()) is not None:
        root = covariance_root(stored, "true_covariance")
        return TrueCovariance(root, "true_covariance", "the cube's true_covariance", stated)

    (centre,) = select(cube.range_bins // 2 if range_bin is None else range_bin, cube.range_bins, setting("range_bin"))
    good, least = _GOOD_REFERENCE * p, _LEAST_REFERENCE * p
    spared = least if spare_bins else 0
    count = min(good, cube.range_bins - spared)
    if count < least:
        raise StapcovError(
            f"{cube.range_bins} range bins are too few for a reference covariance: p = {p} needs {least + spared}. "
            f"Use {setting('metric', 'residual')}, {setting('truth')}, "
            f"or fewer {setting('channels')} or {setting('pulses')}."
        )
    first = int(np.clip(centre - count // 2, 0, cube.range_bins - count))
    used = range(first, first + count)
    covariance = _sample_covariance(cube, used)
    description = f"the sample covariance of range bins {used[0]} to {used[-1]}"
    try:
        root = covariance_root(covariance, description)
    except StapcovError:
        raise StapcovError(
            f"{description} is singular. "
            f"Give {setting('add_noise')}, or leave dead channels out with {setting('channels')}."
        ) from None
    thin = f"The reference rests on {count} bins, under 20p = {good}, so scores against it are rough."
    warnings = (thin,) if count < good else ()
    return TrueCovariance(root, "sample", description, stated, used_bins=used, warnings=warnings)
