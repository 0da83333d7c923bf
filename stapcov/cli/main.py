"""The entry point: the commands, and how every run ends, with a status and without a traceback."""

import atexit
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

import click

from stapcov import __version__
from stapcov.cli.commands import Command
from stapcov.cli.console import Console
from stapcov.settings.commands import COMMANDS
from stapcov.support.errors import StapcovError
from stapcov.support.machine import BLAS_VARIABLES, keep_freed_memory
from stapcov.support.spelling import spelled_as_flags

CLOSED_PIPE = 141


class Stopped(BaseException):
    """SIGINT or SIGTERM has come."""

    def __init__(self, number: int) -> None:
        self.number = number


class _ClosedPipe(BaseException):
    """Carries a BrokenPipeError past click, which would turn it into status 1."""


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise _ClosedPipe from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="stapcov")
def cli() -> None:
    """Space-time adaptive processing: from a radar's datacube to its clutter covariance and its moving targets.

    \b
    stapcov simulate --scene demo_traffic -o cube.h5
    stapcov estimate cube.h5
    stapcov sweep --K 128..512
    stapcov targets cube.h5
    """


for _form in COMMANDS:
    cli.add_command(Command(_form))


def _catch_signals() -> None:
    def stop(number: int, _: object) -> None:
        raise Stopped(number)

    def resend(unraisable: Any) -> None:
        # Python drops an exception that is raised inside a finaliser, of which h5py runs many.
        if isinstance(unraisable.exc_value, Stopped):
            threading.Timer(0.01, signal.raise_signal, [unraisable.exc_value.number]).start()

    sys.unraisablehook = resend
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) is not signal.SIG_IGN:  # As for a job in a script's background.
            signal.signal(number, stop)


def _end_by_signal(statuses: list[int]) -> None:
    """A shell stops its loop only if the command was ended by the signal, and not if it merely exits with 130."""
    for number in (signal.SIGINT, signal.SIGTERM):
        if statuses == [128 + number] and sys.platform != "win32":
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)


def run(arguments: Sequence[str]) -> int:
    """Run a command line, report any failure, and return the exit status."""
    try:
        with spelled_as_flags():
            status = cli.main(arguments, prog_name="stapcov", standalone_mode=False)
        sys.stdout.flush()
        return status or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (BrokenPipeError, _ClosedPipe):
        return CLOSED_PIPE
    except Stopped as error:
        Console().error(f"stopped by {signal.Signals(error.number).name}.", error)
        return 128 + error.number
    except StapcovError as error:
        Console().error(str(error), error)
        return error.exit_status
    except MemoryError as error:
        Console().error("out of memory. Take fewer --channels, --pulses or --workers, or a smaller --K.", error)
    except OSError as error:
        Console().error(f"{error}. Check the file and its disk.", error)
    except Exception as error:
        if os.environ.get("STAPCOV_DEBUG"):
            raise
        Console().error(f"unexpected {type(error).__name__}: {error}. STAPCOV_DEBUG=1 shows where.", error)
    return 1


def main() -> NoReturn:
    # Set before NumPy loads, so that neither this process nor its workers ever start idle BLAS threads.
    os.environ.update(dict.fromkeys(BLAS_VARIABLES, "1"))
    keep_freed_memory()
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # Closed by the caller, as with >&-.
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
        getattr(sys, name).reconfigure(errors="backslashreplace")
    statuses: list[int] = []
    atexit.register(_end_by_signal, statuses)  # The first registered, so it runs after all other cleaning up.
    _catch_signals()
    try:
        status = run(sys.argv[1:])
    except BrokenPipeError:
        status = CLOSED_PIPE
    except Stopped as error:
        status = 128 + error.number
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if status:  # Output that could not be written would fail again, noisily, as Python exits.
        with suppress(OSError, ValueError):
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    statuses.append(status)
    sys.exit(status)
