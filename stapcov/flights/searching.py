"""The work of one task of `track`: one CPI, from its cube or its list to a row of the result."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stapcov.cube.cube import skipped_bins
from stapcov.estimators.fitting.configured import Configured
from stapcov.flights.inputs import Cpi, Inputs
from stapcov.flights.listed import listed_row
from stapcov.radar.description import radar_of
from stapcov.results.header import Header
from stapcov.results.memory import RowArrays
from stapcov.results.result import Result, as_result
from stapcov.running.job import Part, Work
from stapcov.sliding.search_job import search_job
from stapcov.support.datasets import Field
from stapcov.support.errors import InterruptedWork, StapcovError, UsageError, naming_file
from stapcov.support.linalg import Array

_IN_LISTS = ("to", "and", "more")  # Words that come and go with the length of a list of range bins.
_SKIPPED = "It is skipped, and the tracks coast over it."


def skipped(reason: object) -> str:
    """The warning for a file or a CPI that cannot be read."""
    return f"{reason} {_SKIPPED}"


def kind_of_warning(warning: str) -> str:
    """Warnings that differ only in their numbers count as one, or a flight would give one for each CPI."""
    if warning.endswith(_SKIPPED):  # Each such CPI is to be named.
        return warning
    return " ".join(word for word in re.findall(r"[A-Za-z]+", warning) if word not in _IN_LISTS)


@dataclass(frozen=True)
class ScanRow:
    """One CPI's row of the result: what is `known` beforehand, and the `warnings` so far."""

    cpi: Cpi
    fields: Mapping[str, Field]
    known: Mapping[str, Array | float]
    warnings: Sequence[str] = ()

    def _part(self, values: Mapping[str, Array | float], warnings: Sequence[str], failure: str = "") -> Part:
        values = {**self.known, **values}
        arrays = {
            name: np.full((1, *field.shape), values.get(name, np.nan), field.dtype)
            for name, field in self.fields.items()
        }
        return Part(arrays, Counter(dict.fromkeys([*self.warnings, *warnings], 1)), failure)

    def failed(self, reason: str) -> Part:
        return replace(self, warnings=())._part({"scans/searched": False}, [skipped(reason)], reason)

    def of_list(self, result: Result) -> Part:
        values, warnings = listed_row(result, self.cpi.geometry, self.fields["peaks/range_bin"].shape[0])
        return self._part({**values, "scans/searched": True}, warnings)

    def of_search(self, header: Header, stretches: Sequence[tuple[range, Work]]) -> Part:
        """Run the tasks of `targets` for this CPI, and keep only what `track` needs of its result."""
        store, warnings, failures = RowArrays(header, stretches[-1][0].stop), list(self.warnings), []
        for rows, work in stretches:
            part = work()
            store.write(rows.start, part.arrays)
            warnings += part.warnings
            failures.append(part.failure)
        if all(failures):
            return self.failed(f"{self.cpi}: {failures[0]}")
        return replace(self, warnings=warnings).of_list(store.finish())


class Preparer:
    """Reads what the task of a CPI needs."""

    def __init__(self, inputs: Inputs, estimator: Configured) -> None:
        self._inputs, self._estimator = inputs, estimator

    def _search(self, row: ScanRow) -> Work:
        settings, cube = self._inputs.cube(row.cpi.input, row.cpi.number)
        job = search_job(settings, cube, self._estimator, radar_of(settings, cube))
        stretches = [(rows, job.prepare(rows)) for rows in job.tasks]
        warnings = [*cube.warnings, *job.warnings, skipped_bins(cube)]
        row = replace(row, warnings=[warning for warning in warnings if warning])
        return partial(row.of_search, job.header, stretches)

    def __call__(self, row: ScanRow) -> Work:
        try:
            with naming_file(row.cpi.name):
                if not self._inputs.is_list[row.cpi.input]:
                    return self._search(row)
                return partial(Part, *row.of_list(as_result(self._inputs.given[row.cpi.input])))
        except (UsageError, InterruptedWork):
            raise
        except StapcovError as error:
            return partial(row.failed, f"{row.cpi}: {str(error).removeprefix(f'{row.cpi.name}: ')}")
