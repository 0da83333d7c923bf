"""Where results go: their names, what they may replace, and putting them in place whole."""

import errno
import os
import secrets
import shutil
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import yaml

from stapcov.results.header import Header
from stapcov.results.opening import earlier_attrs
from stapcov.results.tables import CSV_STARTS
from stapcov.support.constants import CUBE_COMMANDS
from stapcov.support.errors import STANDARD_INPUT, InterruptedWork, StapcovError, UsageError
from stapcov.support.spelling import setting


def result_path(output: str | None, default_name: str) -> Path:
    """Where the HDF5 file really goes. A link is followed here, so that checks, writes and messages agree."""
    path = _named_path(output, default_name)
    return Path(os.path.realpath(path)) if os.path.islink(path) else path


def _named_path(output: str | None, default_name: str) -> Path:
    """``-o`` may name the HDF5 file, its CSV, their stem or a folder."""
    if output == "-":
        raise UsageError(f"{setting('output')} needs a file name. The table goes to standard output in any case.")
    if not output or output.endswith(("/", os.sep)) or os.path.isdir(output):
        return Path(output or "", default_name)
    path = Path(output)
    if path.suffix.lower() == ".csv":
        return path.with_suffix(".h5")
    return path if path.suffix.lower() in (".h5", ".hdf5", ".hdf") or os.path.exists(path) else Path(f"{output}.h5")


def distinct_stems(cubes: Sequence[str]) -> list[str]:
    """A name for each cube's result: its stem, with as much of its path as tells it from the others."""

    def names(cube: str) -> list[str]:
        path = Path(os.path.abspath("stdin" if cube == STANDARD_INPUT else cube))
        folders = path.parts[1:-1]
        above = [folders[start:] for start in range(len(folders), -1, -1)]
        return ["-".join((*parts, last)) for last in (path.stem, path.name) for parts in above]

    choices = [names(cube) for cube in cubes]
    # Case is folded, as some file systems do.
    uses = Counter(name for each in choices for name in {name.casefold() for name in each})
    return [
        next((name for name in each if uses[name.casefold()] == 1), f"{each[0]}-{index}")
        for index, each in enumerate(choices)
    ]


def another_run(path: Path) -> StapcovError:
    return StapcovError(
        f"another run is writing {path}, or has written it meanwhile. Wait for it, or choose another output."
    )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Word the failure of a write."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some disk space, or choose another place" if full else "Choose a place that can be written"
        if isinstance(error, PermissionError) and error.filename2:  # How Windows refuses to replace an open file.
            path, remedy = Path(error.filename2), "If a spreadsheet or another program has it open, close it there"
        raise InterruptedWork(f"cannot write {path}: {error.strerror or error}. {remedy}.") from None


@dataclass(frozen=True)
class OverwriteRules:
    """Decides what may be written over."""

    inputs: Sequence[str]
    force: bool

    def check(self, path: Path, is_ours: Callable[[Path], bool]) -> None:
        with writing(path):
            if not path.parent.is_dir():
                raise StapcovError(f"cannot write {path}: there is no folder {path.parent}. Make it first.")
            if not os.access(path.parent, os.W_OK | os.X_OK):
                raise PermissionError(errno.EACCES, "its folder is read-only")
            if not path.exists():
                return
            if any(os.path.exists(source) and path.samefile(source) for source in self.inputs):
                raise StapcovError(f"{path} is an input, and is never written over. Choose another output.")
            if not path.is_file():
                raise StapcovError(f"{path} is not an ordinary file. Choose another output.")
            if sys.platform == "win32" and os.access(path, os.W_OK):
                try:
                    path.open("rb+").close()
                except PermissionError:
                    raise StapcovError(f"{path} is open in a spreadsheet or another program. Close it there.") from None
            if not (self.force or is_ours(path)):
                raise StapcovError(
                    f"{path} exists, and is not an earlier result that this one replaces. "
                    f"Choose another output, or give {setting('force', True)}."
                )

    def check_result(self, path: Path, header: Header, suffixes: Iterable[str]) -> None:
        def replaceable(path: Path) -> bool:
            earlier = earlier_attrs(path)
            command = earlier.get("format", "").removeprefix("stapcov-")
            if not earlier or (command in CUBE_COMMANDS and header.command != command):
                return False
            # Another shard of this very run is not an earlier result, but a part of this one.
            sibling = earlier.get("fingerprint") == header.fingerprint and "shard" in header.attrs
            return not sibling or earlier.get("shard", header.attrs["shard"]) == header.attrs["shard"]

        self.check(path, replaceable)
        for suffix in suffixes:
            self.check(path.with_suffix(suffix), _is_our_csv)


def other_source(path: Path, cube: str, cpi: int) -> tuple[str, bool]:
    """Another cube that still exists, or another CPI, whose result lies at `path`; and whether it is in this file."""
    earlier = {} if cube == STANDARD_INPUT else earlier_attrs(path)
    config = yaml.safe_load(earlier["config"]) if earlier else {}
    other = config.get("cube")  # That of `track` is a list.
    if not (isinstance(other, str) and os.path.isfile(other)):
        return "", False
    if not os.path.samefile(other, cube):
        return f"another cube, {other}", False
    other_cpi = "" if config["cpi"] == cpi else f"CPI {config['cpi']}"
    return other_cpi, True


def _is_our_csv(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(64).startswith(CSV_STARTS)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in numbers
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


def publish(moves: Mapping[Path, Path]) -> None:
    """Rename finished files into place, in order, once all are safely on the disk.

    If one cannot be, those before it are put back as they were. So only the last may be large.
    """
    for source in moves:
        with source.open("rb+") as file:
            os.fsync(file.fileno())
    backups = {source: source.with_name(f"{source.stem}.old{source.suffix}") for source in list(moves)[:-1]}
    for source, backup in backups.items():
        if moves[source].exists():
            shutil.copy(moves[source], backup)
    with _signals_deferred(), ExitStack() as undo:
        for source, target in moves.items():
            source.replace(target)
            if source in backups:
                undo.callback(_put_back, backups[source], target, list(moves)[-1])
        undo.pop_all()


def _put_back(backup: Path, target: Path, last: Path) -> None:
    with suppress(OSError):
        if backup.exists():
            backup.replace(target)
        elif last.exists():  # Otherwise another run has taken over, and the file may be its own by now.
            target.unlink()


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A scratch file, which takes the place of `path` if all goes well."""
    scratch = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    with writing(path):
        try:
            yield scratch
            publish({scratch: path})
        finally:
            scratch.unlink(missing_ok=True)
