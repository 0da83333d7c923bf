"""The other files that an HDF5 dataset is read from. For one that is missing or short, HDF5 gives zeros."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from glob import escape, glob
from pathlib import Path
from typing import Any

import h5py

from stapcov.cube.formats.members import describe_shape
from stapcov.support.errors import StapcovError
from stapcov.support.hdf5 import READ_ERRORS, open_hdf5
from stapcov.support.spelling import setting


@dataclass(frozen=True)
class Link:
    """A file that a dataset draws on.

    Attributes:
        fault: What is wrong with it, as the end of a sentence.
        box: The first and last index on each axis of the part that it fills, where that is known.
        chunks: The shape of the pieces that it is compressed in, if it is.
    """

    file: str
    fault: str = ""
    box: tuple[tuple[int, ...], tuple[int, ...]] | None = None
    chunks: tuple[int, ...] | None = None

    def require(self, path: str, spans: list[range]) -> None:
        edges = zip(*self.box, spans, strict=True) if self.box else ()
        if self.fault and all(first < span.stop and span.start <= last for first, last, span in edges):
            raise StapcovError(
                f"{path} draws on {self.file}, which {self.fault}. Mend that, or leave its part out with "
                f"{setting('channels')}, {setting('pulses')} or {setting('range_bin')}."
            )


def _find(name: str, holder: h5py.File) -> str | None:
    """Where HDF5 looks for a virtual source, in its order."""
    folder = os.path.dirname(os.path.abspath(holder.filename))
    prefixes = filter(None, os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", folder).split(os.pathsep))
    short = os.path.basename(name) if os.path.isabs(name) else name
    real = os.path.dirname(os.path.realpath(holder.filename))
    places = [name] * os.path.isabs(name) + [os.path.join(each, short) for each in (*prefixes, folder, "", real)]
    return next(filter(os.path.isfile, places), None)


def unreadable(file: str, holder: h5py.File) -> str:
    """Why a link to it leads nowhere, as the end of a sentence."""
    if (path := _find(file, holder)) is None or holder.driver == "fileobj":
        return "is missing"
    try:
        with open_hdf5(Path(path)):
            return "lacks what is linked to"
    except StapcovError as error:
        return _cannot_be_read(error)


def _cannot_be_read(error: StapcovError) -> str:
    return (
        "is locked by a program that writes it"
        if "open for writing" in str(error)
        else f"cannot be read: {str(error).partition('. ')[0]}"
    )


def _too_short(dataset: h5py.Dataset, mapping: Any) -> bool:
    """Whether a source lacks some of what a virtual dataset takes from it."""
    with suppress(*READ_ERRORS):  # One that may grow has no bounds, and sets the virtual dataset's size itself.
        if mapping.src_space.get_select_type() == h5py.h5s.SEL_ALL:
            return bool(dataset.size < mapping.vspace.get_select_npoints())
        return any(
            last >= size for last, size in zip(mapping.src_space.get_select_bounds()[1], dataset.shape, strict=True)
        )
    return False


def _source(holder: h5py.File, mapping: Any, above: tuple[tuple[str, str], ...]) -> Iterator[Link]:
    file, name = mapping.file_name, mapping.dset_name

    def inside(source: h5py.File, path: str) -> Iterator[Link]:
        dataset = source.get(name)
        if not isinstance(dataset, h5py.Dataset):
            yield Link(path, f"has no dataset {name}")
            return
        if _too_short(dataset, mapping):
            yield Link(path, f"holds only {describe_shape(dataset.shape)} in {name}, less than is taken from it")
        yield Link(path, chunks=dataset.chunks if dataset.id.get_create_plist().get_nfilters() else None)
        yield Link(dataset.file.filename)  # It may lie behind an external link.
        if (path, name) not in above:
            yield from links_of(dataset, (*above, (path, name)))

    if file == ".":
        yield from inside(holder, holder.filename)
    elif holder.driver == "fileobj":
        yield Link(file, "cannot be found from a pipe or an archive")
    elif "%b" in file or "%b" in name:  # A numbered series, of which HDF5 takes as many as there are.
        pattern = os.path.join(os.path.dirname(holder.filename), file)
        yield from map(Link, sorted(glob(escape(pattern).replace("%b", "*"))))
    elif (path := _find(file.replace("%%", "%"), holder)) is None:
        yield Link(file, "is missing")
    else:
        try:
            with open_hdf5(Path(path)) as source:
                yield from inside(source, path)
        except StapcovError as error:
            yield Link(path, _cannot_be_read(error))


def _external(dataset: h5py.Dataset) -> Iterator[Link]:
    left = dataset.size * dataset.id.get_type().get_size() if dataset.external else 0
    for name, offset, size in dataset.external or ():
        prefix = os.environ.get("HDF5_EXTFILE_PREFIX", "").replace("${ORIGIN}", os.path.dirname(dataset.file.filename))
        path, used = os.path.join(prefix, name), min(size, left)
        left -= used
        if not os.path.isfile(path):
            yield Link(path, "is missing from the current folder")
        else:
            has, needs = os.path.getsize(path), offset + used
            is_short = used > 0 and has < needs
            yield Link(path, f"is too short: it has {has} of {needs} bytes" if is_short else "")


def links_of(dataset: h5py.Dataset, above: tuple[tuple[str, str], ...] = ()) -> list[Link]:
    """List a dataset's virtual sources, and theirs, and the raw files that hold its storage."""
    links = list(_external(dataset))
    for mapping in dataset.virtual_sources() if dataset.is_virtual else ():
        box = None
        with suppress(*READ_ERRORS):
            box = mapping.vspace.get_select_bounds()
        for link in _source(dataset.file, mapping, above):
            # Axes that the source lacks are taken for the first ones.
            chunks = link.chunks and ((1,) * dataset.ndim + link.chunks)[-dataset.ndim :]
            links.append(replace(link, box=box, chunks=chunks))
    return links
