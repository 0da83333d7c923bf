"""A job: the header of a result, and the independent tasks that fill its rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from stapcov.results.header import Header
from stapcov.results.result import Result
from stapcov.support.linalg import Array
from stapcov.support.ranges import split_rows


class Part(NamedTuple):
    """What a task returns: its rows of every field, and how often each warning came up.

    `failure` says why none of its rows could be computed, if so. A run of nothing but such tasks is refused.
    """

    arrays: Mapping[str, Array]
    warnings: Mapping[str, int]
    failure: str = ""
    seconds: float = 0


Work = Callable[[], Part]


@dataclass(frozen=True)
class OnShared:
    """Work on data that is the same object in all tasks of a job, and that none changes. A cluster gets it once."""

    function: Callable[[Any], Part]
    shared: Any

    def __call__(self) -> Part:
        return self.function(self.shared)


@dataclass(frozen=True)
class Job:
    """The work of one result.

    Attributes:
        tasks: The rows of each task, consecutive from 0. They never depend on workers or shards, which is
            why every way of running gives the same numbers.
        prepare: Reads what a task needs, and returns work that needs no file and can be pickled.
        unit: What a row is, in the plural.
        memory: The bytes that one task needs.
        dense_size: That of its p × p matrices, if it has any.
        least_seconds: What a task is known to take at the least.
        warnings: What is known to be doubtful before the work starts.
        shortcuts: The flags that would shorten it.
        inputs: Files that it reads and that its settings do not name, such as the targets of links.
        remarks: Lines for the summary that need more than the result.
        kind_of_warning: Of the tasks' warnings for which it gives the same, the first stands for all.
        final_warnings: What only the whole result shows to be doubtful.
    """

    header: Header
    tasks: Sequence[range]
    prepare: Callable[[range], Work]
    unit: str
    memory: int = 0
    dense_size: int = 0
    warnings: Sequence[str] = ()
    inputs: Sequence[str] = ()
    shortcuts: str = ""
    least_seconds: float = 0
    remarks: Callable[[Result], Iterable[tuple[str, str]]] = lambda result: ()
    kind_of_warning: Callable[[str], str] = str
    final_warnings: Callable[[Result], Iterable[str]] = lambda result: ()


def split_trials(sizes: int, trials: int, size: int) -> list[range]:
    """Tasks for `trials` rows at each of several K, none of which spans two K."""
    return [task for index in range(sizes) for task in split_rows(range(index * trials, (index + 1) * trials), size)]


def rows_at_once(p: int, K: int, most: int) -> int:
    """How many problems a task takes: enough to batch the banding, within about 64 MB."""
    return max(1, min(most, (4 << 20) // (p * (p + K))))
