"""`export`: a result as a MAT file, or tracks as GeoJSON."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from stapcov.results.destination import written_whole
from stapcov.results.geojson import feature_collection, is_our_geojson
from stapcov.results.result import Result, as_result
from stapcov.running.reporter import Reporter
from stapcov.running.session import overwrite_rules
from stapcov.settings.commands.export import ExportSettings
from stapcov.settings.python import keywords_of
from stapcov.support.constants import CUBE_COMMANDS
from stapcov.support.errors import StapcovError, UsageError, naming_file
from stapcov.support.linalg import Array
from stapcov.support.machine import describe_bytes, require_memory
from stapcov.support.ranges import Selection, describe_indices, parse_indices
from stapcov.support.spelling import setting

_HEADER = b"MATLAB 5.0 MAT-file, written by stapcov export"
_LARGEST_VARIABLE = 2**31 - 2**10


def _remedy() -> str:
    return f"Take fewer rows with {setting('range_bin')}."


def _rows(result: Result, wanted: Selection) -> tuple[str, Array]:
    """The axis of range, and where on it the wanted bins lie."""
    name = "range_bin" if "range_bin" in result else "cube" if "cube" in result else ""
    if not name:
        raise UsageError(f"a {result.command} result has no range bins. Leave out {setting('range_bin')}.")
    bins = result[name] if name == "range_bin" else np.arange(result.shapes[name][-1])
    kept = np.zeros(len(bins), bool)
    every = range(bins.max(initial=-1) + 1)
    for item in parse_indices(str(wanted), setting("range_bin")):
        if isinstance(item, slice):
            found = np.isin(bins, every[item])
        else:
            found = bins == (len(every) + item if item < 0 else item)
        if not found.any():
            raise StapcovError(
                f"{setting('range_bin', wanted)} is not in the result. Choose from {describe_indices(np.unique(bins))}."
            )
        kept |= found
    return result.dims[name][-1], np.flatnonzero(kept)


def _for_matlab(value: Any) -> Any:
    """Text becomes a cell array, and integers doubles: MATLAB would round whatever is computed from them."""
    if isinstance(value, str):
        return value
    array = np.reshape(value, (-1, 1)) if np.ndim(value) == 1 else np.asarray(value)  # An empty one too.
    return array.astype({"U": object, "i": float, "u": float}.get(array.dtype.kind, array.dtype))


def _variables(result: Result, wanted: Selection) -> dict[str, Any]:
    axis, rows = ("", np.empty(0)) if wanted is None else _rows(result, wanted)
    keys = {name: tuple(rows if each == axis else slice(None) for each in result.dims[name]) for name in result}
    sizes = {}
    for name, shape in result.shapes.items():
        count = math.prod(
            len(rows) if each == axis else size for each, size in zip(result.dims[name], shape, strict=True)
        )
        sizes[name] = count * result.read(name, slice(0)).itemsize
        if sizes[name] > _LARGEST_VARIABLE:
            raise StapcovError(
                f"{name} is {describe_bytes(sizes[name])}, and a MAT file holds 2 GB a variable. {_remedy()}"
            )
    require_memory(2 * sum(sizes.values()), "the export", _remedy())
    attrs = {name: _for_matlab(value) for name, value in result.attrs.items()}
    # Beside a cube they stand as variables too, where stapcov looks for them when it reads the file.
    variables: dict[str, Any] = {"attrs": attrs} | {
        name: value for name, value in attrs.items() if result.command in CUBE_COMMANDS and not isinstance(value, str)
    }
    for name, key in keys.items():
        group, _, last = name.rpartition("/")
        (variables.setdefault(group, {}) if group else variables)[last] = _for_matlab(result.read(name, key))
    return variables


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_HEADER)) == _HEADER


def _export_geojson(result: Result, path: Path, settings: ExportSettings, reporter: Reporter) -> Path:
    if result.command != "track":
        raise UsageError(f"GeoJSON is for a result of track, and this is one of {result.command}. Write a .mat file.")
    if settings.range_bin is not None:
        raise UsageError(f"a track result has no range bins. Leave out {setting('range_bin')}.")
    with naming_file(result.name):
        collection = feature_collection(result)
    overwrite_rules(settings, reporter).check(path, is_our_geojson)
    with written_whole(path) as scratch:
        scratch.write_text(json.dumps(collection, allow_nan=False) + "\n", "utf-8")
    reporter.summary([("Wrote", f"{path}: {len(collection['features'])} tracks")])
    return path


def run(settings: ExportSettings, reporter: Reporter) -> Path:
    result = as_result(settings.result)
    output, default = os.fspath(settings.output or ""), f"{Path(result.file_name).stem}.mat"
    path = Path(output, default) if not output or os.path.isdir(output) else Path(output)
    if path.suffix.lower() in (".geojson", ".json"):
        return _export_geojson(result, path, settings, reporter)
    if path.suffix.lower() != ".mat":
        raise UsageError(f"export writes a MAT file, or tracks as GeoJSON. End the name {path} with .mat or .geojson.")
    overwrite_rules(settings, reporter).check(path, _is_ours)
    variables = _variables(result, settings.range_bin)
    with written_whole(path) as scratch, scratch.open("wb") as file:
        savemat(file, variables, long_field_names=True)
        file.seek(0)
        file.write(_HEADER.ljust(116))
    reporter.summary([("Wrote", f"{path}: {', '.join(variables)}")])
    return path


@keywords_of(ExportSettings)
def export(settings: ExportSettings) -> Path:
    """Write a result as a MAT file, for ``load`` in MATLAB and Octave, or tracks as GeoJSON. Returns the path.

    Example:
        >>> stapcov.export(stapcov.sweep(K=8, trials=2, pulses="0:4"), output="sweep.mat").name
        'sweep.mat'
    """
    return run(settings, Reporter())
