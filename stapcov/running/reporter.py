"""What a run tells whoever started it."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from stapcov.results.tables import Row
from stapcov.support.errors import StapcovError


class Reporter:
    """The library's: it keeps warnings, and shows nothing but a bar if asked. The console overrides the rest.

    `inputs` are files that the caller read on the run's behalf, such as its config, and that no output may replace.
    """

    def __init__(self, show_progress: bool = False) -> None:
        self.warnings: list[str] = []
        self.inputs: list[str] = []
        self.labels: Mapping[str, object] = {}  # Further columns for the rows that are shown next.
        self._show_progress = show_progress

    def tell(self, message: str) -> None:
        """A note on how the run is going."""

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def note(self, message: str) -> None:
        """A choice that was made for the user."""
        self.warnings.append(message)

    def failed(self, error: StapcovError) -> None:
        """One of several inputs was refused. Returning lets the others go on."""
        raise error

    def rows(self, columns: Sequence[str], rows: Iterable[Row], omitted: Sequence[str] = ()) -> None:
        """Rows of the result's table, as they are ready."""

    def summary(self, lines: Iterable[tuple[str, str]]) -> None:
        """Labelled lines that describe a finished result."""

    @contextmanager
    def progress(self, total: int, unit: str) -> Iterator[Callable[[int], None]]:
        """Yields a function to call with each count of units done."""
        if not self._show_progress:
            yield lambda count: None
            return
        bar = progress_bar(total, 0, unit, transient=False)
        try:
            yield lambda count: bar.advance(bar.task_ids[0], count)
        finally:
            bar.stop()


def progress_bar(total: int, done: int, unit: str, transient: bool) -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        unit,
        progress.TimeRemainingColumn(),
        # A notebook shows a terminal's bar well enough, and its own kind would need ipywidgets.
        console=Console(stderr=True, force_jupyter=False, force_terminal="ipykernel" in sys.modules or None),
        transient=transient,
        redirect_stdout=False,
        redirect_stderr=False,
        refresh_per_second=4,
    )
    bar.add_task("", total=total, completed=done)
    with suppress(RuntimeError):  # Its thread was refused.
        bar.start()
    return bar
