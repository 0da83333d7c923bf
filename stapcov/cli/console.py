"""Data to standard output; messages and progress to standard error."""

import errno
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import click

from stapcov.cli.table import TextTable, terminal_width, wrap
from stapcov.results.tables import Row, plain, write_csv
from stapcov.running.reporter import Reporter, progress_bar
from stapcov.support.errors import InterruptedWork, StapcovError

_BAR_AFTER_SECONDS = 0.5
_LOG_EVERY_SECONDS = 30
# What a terminal would obey: control characters other than a tab and a new line, and those that turn the text around.
_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _inert(value: Any) -> Any:
    """Names and attributes come from files, and are shown as text whatever they hold."""
    return _CODES.sub(lambda code: ascii(code[0])[1:-1], value) if isinstance(value, str) else value


class Console(Reporter):
    def __init__(self, data_format: str | None = None, quiet: bool = False) -> None:
        super().__init__()
        self.failures = 0
        self._format = data_format or ("table" if sys.stdout.isatty() else "csv")
        self._quiet, self._terminal = quiet, sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._table, self._headed = TextTable(0), False
        self._columns: Sequence[str] = ()
        self._bar: Any = None

    @contextmanager
    def _without_bar(self, needed: bool = True) -> Iterator[None]:
        showing = needed and self._bar is not None and self._bar.live.is_started
        if showing:
            self._bar.stop()
        yield
        if showing:
            with suppress(RuntimeError):
                self._bar.start()

    def _say(self, message: str, prefix: str = "", colour: str | None = None) -> None:
        message = f"\n{' ' * len(prefix)}".join(wrap(_inert(message), terminal_width(sys.stderr) - len(prefix)))
        if prefix and self._terminal and not os.environ.get("NO_COLOR"):
            prefix = click.style(prefix, fg=colour)
        with self._without_bar():
            print(prefix + message, file=sys.stderr, flush=True)

    def tell(self, message: str) -> None:
        if not self._quiet:
            self._say(message)

    def warn(self, message: str) -> None:
        if not self._quiet:
            self._say(message, "Warning: ", "yellow")

    def note(self, message: str) -> None:
        if not self._quiet:
            self._say(message, "Note: ", "cyan")

    def error(self, message: str, cause: BaseException) -> None:
        self._say(" ".join([message, *getattr(cause, "__notes__", ())]), "Error: ", "red")

    def failed(self, error: StapcovError) -> None:
        self.error(str(error), error)
        self.failures += 1

    def summary(self, lines: Iterable[tuple[str, str]]) -> None:
        if not self._quiet:
            lines = list(lines)
            width = max(len(label) for label, _ in lines) + 2
            for label, text in lines:
                self._say(text, label.ljust(width), "cyan")

    def rows(self, columns: Sequence[str], rows: Iterable[Row], omitted: Sequence[str] = ()) -> None:
        """Add rows to the one table of this run. A terminal's table leaves out the `omitted` columns."""
        columns, rows = list(dict.fromkeys([*columns, *self.labels])), ({**self.labels, **row} for row in rows)
        if self._format == "table":
            columns = [column for column in columns if column not in omitted or column in self.labels]
        values = [[plain(row[column]) for column in columns] for row in rows]
        if self._format != "json":
            columns, values = [*map(_inert, columns)], [[*map(_inert, row)] for row in values]
        try:
            with self._without_bar(bool(values) and sys.stdout.isatty()):
                if self._format == "json":
                    sys.stdout.writelines(json.dumps(dict(zip(columns, row, strict=True))) + "\n" for row in values)
                elif self._format == "csv":
                    write_csv(sys.stdout, values if self._headed else [columns, *values])
                    self._headed = True
                elif values:
                    if columns != self._columns:
                        self._table, self._columns = TextTable(terminal_width(sys.stdout)), columns
                    sys.stdout.writelines(f"{line}\n" for line in self._table.lines(columns, values))
                sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            if error.errno == errno.EINVAL:  # A closed pipe, on Windows.
                raise BrokenPipeError from None
            raise InterruptedWork(f"cannot write standard output: {error.strerror}. Redirect it elsewhere.") from None

    @contextmanager
    def progress(self, total: int, unit: str) -> Iterator[Callable[[int], None]]:
        """A bar on a terminal, and a plain line now and then in a log. Short work shows neither."""
        done, last = 0, time.monotonic()

        def advance(count: int) -> None:
            nonlocal done, last
            done, waited = done + count, time.monotonic() - last
            if self._bar is not None:
                self._bar.update(self._bar.task_ids[0], completed=done)
            elif self._terminal and not self._quiet and waited > _BAR_AFTER_SECONDS and done < total:
                self._bar = progress_bar(total, done, unit, transient=True)
            elif not self._terminal and waited > _LOG_EVERY_SECONDS:
                self.tell(f"{done} of {total} {unit} done")
                last = time.monotonic()

        try:
            yield advance
        finally:
            if self._bar is not None:
                self._bar.stop()
                self._bar = None
