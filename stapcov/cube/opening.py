"""From a file or an array, and the reading settings, to a Cube."""

import hashlib
import math
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from stapcov.cube import filters
from stapcov.cube.cube import Cube, Origin
from stapcov.cube.formats.files import open_contents, split_reference
from stapcov.cube.formats.members import Contents
from stapcov.cube.formats.memory import hold
from stapcov.cube.layouts.finding import find_cube
from stapcov.cube.source import AXES, Source, parse_axes
from stapcov.settings.base import dashed, flags_of, same
from stapcov.settings.commands import OpenSettings
from stapcov.settings.groups import Reading
from stapcov.settings.python import keywords_of
from stapcov.support.errors import StapcovError, UsageError, naming_file
from stapcov.support.linalg import Array, add_to_diagonal, power
from stapcov.support.ranges import select

R = TypeVar("R", bound=Reading)
DEFAULT_SPACING = 0.5
_LONGEST_CHIRP = 1 << 24


def _waveform(reference: Any, contents: Contents, most_samples: int) -> Array:
    """A chirp's parameters, a dataset of the cube's file, FILE:DATASET, or the samples themselves."""
    if not isinstance(reference, str):
        reference, contents = "waveform", hold({"waveform": reference})
    if reference.lower().partition(":")[0] == "lfm" and reference not in contents.members:
        return filters.chirp(reference, most_samples)
    file, name = ("", reference) if reference in contents.members else split_reference(reference)
    with ExitStack() as stack:
        holder = open_contents(file) if file else contents
        if file:
            stack.push(holder.resources)
        member = holder.numbers(name or (next(iter(holder.members)) if len(holder.members) == 1 else "waveform"))
        if member.kind == "real" and member.shape[1:] == (2,) and member.shape[0] > 1:
            waveform = member.read_all() @ [1, 1j]
        elif sum(size > 1 for size in member.shape) <= 1:
            waveform = member.read_all().ravel().astype(complex)
        else:
            raise StapcovError(f"{member} is not a waveform. Name a vector of samples.")
    if not (np.isfinite(waveform).all() and waveform.any()):
        raise StapcovError(f"the waveform {member.path} is empty, all zero or not finite. Name another.")
    return waveform


def _spacing(given: float | None, contents: Contents, source: Source) -> tuple[float, str]:
    if given is not None:
        return given, "as given"
    stored = contents.scalar("channel_spacing", source.member) or source.channel_spacing
    if stored is not None and 0 < stored < math.inf:
        return stored, "from the file"
    return DEFAULT_SPACING, "assumed (--channel-spacing)"


def cube_in(contents: Contents, reading: Reading) -> Cube:
    """The cube that open contents hold. Convolution comes first, then added noise, then compression."""
    with naming_file(contents.path):
        axes = None if reading.axes is None else parse_axes(str(reading.axes))
        source = find_cube(contents, reading.dataset, axes, reading.cpi)
        if 0 in source.shape:
            empty = ("channels", "pulses", "range bins")[source.shape.index(0)]
            sizes = " x ".join(f"{size} ({axis})" for size, axis in zip(source.shape, AXES, strict=True))
            raise StapcovError(f"{source.name} has no {empty}: it is {sizes}. Write the cube again.")
        gain, waveforms = 1.0, []
        if reading.convolve is not None:
            waveforms.append(_waveform(reading.convolve, contents, _LONGEST_CHIRP))
            source, gain = filters.convolved(source, waveforms[-1]), power(waveforms[-1]).sum()
        if reading.add_noise is not None:
            source = filters.with_noise(source, reading.add_noise, reading.seed)
        if reading.compress is not None:
            waveforms.append(_waveform(reading.compress, contents, source.shape[2]))
            source = filters.compressed(source, waveforms[-1])

        def filter_truth(truth: Array) -> Array:
            if len(waveforms) == 2:
                raise StapcovError("true_covariance does not hold after --convolve with --compress. Give --truth.")
            return add_to_diagonal(truth * gain, reading.add_noise or 0.0)

        spacing, why = _spacing(reading.channel_spacing, contents, source)
        source = replace(source, notes=(*source.notes, f"Channel spacing {spacing:.4g} wavelengths, {why}"))
        digest = "".join(hashlib.sha256(waveform.tobytes()).hexdigest() for waveform in waveforms)
        return Cube(
            Origin(contents, source, reading, digest, filter_truth),
            select(reading.channels, source.shape[0], "--channels"),
            select(reading.pulses, source.shape[1], "--pulses"),
            spacing,
        )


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
            raise UsageError(f"the cube was opened with {dashed(name)} already. Give it in one place.")
        inherited[name] = theirs
    return replace(settings, **inherited)


def contents_of(given: Any) -> Contents:
    """Those of a file, a Cube or an array. Closing them leaves the Cube or the array as it was."""
    if isinstance(given, Cube):
        return replace(given.origin.contents, resources=ExitStack(), owner=given.origin.contents)
    return open_contents(given) if isinstance(given, str) else hold({"cube": given})


@keywords_of(OpenSettings)
def open_cube(settings: OpenSettings) -> Cube:
    """Open a datacube: a file in any supported format, or an array of channels × pulses × range bins.

    Nothing is read until it is needed. Convolution comes first, then added noise, then compression.

    Example:
        >>> samples = numpy.ones((500, 16, 4), complex)
        >>> stapcov.open_cube(samples, axes="range,pulse,channel", channels=slice(0, 2)).shape
        (2, 16, 500)
    """
    if settings.path is None:
        raise UsageError("no cube is named. Give a file name or an array.")
    contents = contents_of(settings.path)
    with ExitStack() as on_failure:
        on_failure.push(contents.resources)
        cube = cube_in(contents, inherit(settings, settings.path))
        on_failure.pop_all()
        return cube
