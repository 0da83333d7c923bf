"""From a path and the reading options to a Cube."""

import hashlib
import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from stapcov.cube import filters
from stapcov.cube.cube import Cube
from stapcov.cube.formats.files import open_contents, split_reference
from stapcov.cube.formats.members import Contents
from stapcov.cube.layouts.finding import find_cube
from stapcov.cube.source import AXES, Source, parse_axes
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.linalg import Array, add_to_diagonal, power
from stapcov.support.options import POSITIVE, integer
from stapcov.support.ranges import Selection, select

DEFAULT_SPACING = 0.5
_LONGEST_CHIRP = 1 << 24


def _waveform(reference: str, contents: Contents, most_samples: int) -> Array:
    """A chirp's parameters, a dataset of the cube's file, or FILE:DATASET."""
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
    contents.digest += hashlib.sha256(waveform.tobytes()).hexdigest()
    return waveform


def _spacing(given: float | None, contents: Contents, source: Source) -> tuple[float, str]:
    if given is not None:
        return POSITIVE.parse(given, "--channel-spacing"), "as given"
    stored = contents.scalar("channel_spacing", source.member) or source.channel_spacing
    if stored is not None and 0 < stored < math.inf:
        return stored, "from the file"
    return DEFAULT_SPACING, "assumed (--channel-spacing)"


def open_cube(
    path: str | Path | Contents,
    *,
    dataset: str | None = None,
    axes: str | None = None,
    channels: Selection = None,
    pulses: Selection = None,
    cpi: int = 0,
    channel_spacing: float | None = None,
    convolve: str | None = None,
    add_noise: float | None = None,
    seed: int = 0,
    compress: str | None = None,
) -> Cube:
    """Open a datacube in any supported format. The arguments are the command line's flags.

    Convolution comes first, then added noise, then compression.

    Raises:
        StapcovError: A ValueError whose message names the cause and the remedy.
    """
    contents = path if isinstance(path, Contents) else open_contents(path)
    with naming_file(contents.path), ExitStack() as on_failure:
        on_failure.push(contents.resources)
        source = find_cube(contents, dataset, None if axes is None else parse_axes(axes), cpi)
        if 0 in source.shape:
            empty = ("channels", "pulses", "range bins")[source.shape.index(0)]
            sizes = " x ".join(f"{size} ({axis})" for size, axis in zip(source.shape, AXES, strict=True))
            raise StapcovError(f"{source.name} has no {empty}: it is {sizes}. Write the cube again.")
        gain, noise = 1.0, 0.0
        if convolve is not None:
            waveform = _waveform(convolve, contents, _LONGEST_CHIRP)
            source, gain = filters.convolved(source, waveform), power(waveform).sum()
        if add_noise is not None:
            noise = POSITIVE.parse(add_noise, "--add-noise")
            source = filters.with_noise(source, noise, integer(0).parse(seed, "--seed"))
        if compress is not None:
            source = filters.compressed(source, _waveform(compress, contents, source.shape[2]))

        def filter_truth(truth: Array) -> Array:
            if convolve is not None and compress is not None:
                raise StapcovError("true_covariance does not hold after --convolve with --compress. Give --truth.")
            return add_to_diagonal(truth * gain, noise)

        spacing, origin = _spacing(channel_spacing, contents, source)
        cube = Cube(
            contents,
            replace(source, notes=(*source.notes, f"Channel spacing {spacing:.4g} wavelengths, {origin}")),
            select(channels, source.shape[0], "--channels"),
            select(pulses, source.shape[1], "--pulses"),
            spacing,
            filter_truth,
        )
        on_failure.pop_all()
        return cube
