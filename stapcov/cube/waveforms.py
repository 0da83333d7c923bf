"""The waveform of --convolve or --compress, from wherever it is given."""

from contextlib import ExitStack
from typing import Any

import numpy as np

from stapcov.cube import filters
from stapcov.cube.formats.files import open_contents, split_reference
from stapcov.cube.formats.members import Contents
from stapcov.cube.formats.memory import hold
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array


def read_waveform(flag: str, reference: Any, contents: Contents, most_samples: int, inputs: list[str]) -> Array:
    """A chirp's parameters, a dataset of the cube's file, FILE:DATASET, or the samples themselves.

    `flag` is that which names it, for messages. Any further files that it is read from are added to `inputs`.
    """
    if not isinstance(reference, str):
        reference, contents = "waveform", hold({"waveform": reference})
    if reference.lower().partition(":")[0] == "lfm" and reference not in contents.members:
        return filters.chirp(reference, most_samples)
    file, name = ("", reference) if reference in contents.members else split_reference(reference)
    with ExitStack() as stack:
        holder = open_contents(file) if file else contents
        if file:
            stack.push(holder.resources)
            inputs += [file, *holder.linked]
        member = holder.numbers(name or (next(iter(holder.members)) if len(holder.members) == 1 else "waveform"))
        if member.kind == "real" and member.shape[1:] == (2,) and member.shape[0] > 1:
            waveform = member.read_all() @ [1, 1j]
        elif sum(size > 1 for size in member.shape) <= 1:
            waveform = member.read_all().ravel().astype(complex)
        else:
            raise StapcovError(f"{member} is not a waveform. Name a vector of samples with {flag}.")
    if not (np.isfinite(waveform).all() and waveform.any()):
        raise StapcovError(f"the waveform {member.path} is empty, all zero or not finite. Name another with {flag}.")
    return waveform
