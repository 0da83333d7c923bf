"""The user's function, in a form that travels to workers and that has a digest."""

import hashlib
import importlib
import inspect
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache, partial, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from stapcov.estimators.user.digest import digest_of
from stapcov.support.errors import InterruptedWork, StapcovError, UsageError, unknown
from stapcov.support.spelling import setting

_PACKAGE = str(Path(__file__).parents[2])


def describe_failure(error: BaseException, file: str) -> str:
    """The exception, and the last line of the user's file that it passed through."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith(_PACKAGE)]
    own = [each for each in frames if each.filename == file] or frames[:1]
    if isinstance(error, SyntaxError):
        return f"SyntaxError at {error.filename}, line {error.lineno}: {error.msg}"
    where = f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
    return f"{type(error).__name__}{where}: {str(error).rstrip('.')}"


@dataclass(frozen=True)
class Written:
    """A function in a file or a module. The text travels with it, so a worker needs neither.

    Attributes:
        module: Its importable name, or '' for a plain file.
        text: The file's content when the run began.
    """

    file: str
    module: str
    attribute: str
    text: bytes

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text + self.attribute.encode()).hexdigest()

    def quiet(self) -> AbstractContextManager[Any]:
        """What code from a file prints must not land in the table on standard output."""
        return redirect_stdout(sys.stderr)

    def load(self) -> Callable[..., Any]:
        module = _module(self.file, self.module, self.text)
        try:
            function: Any = reduce(getattr, self.attribute.split("."), module)
        except AttributeError:
            own = [name for name, each in vars(module).items() if getattr(each, "__module__", "") == module.__name__]
            raise UsageError(f"{self.file}: {unknown('function', self.attribute, own)}") from None
        if not callable(function):
            raise UsageError(f"{self.file}: {self.attribute} is not a function. Name one.")
        return function


def _text(module: ModuleType) -> bytes:
    with suppress(OSError, TypeError):
        return Path(inspect.getfile(module)).read_bytes()
    return b""


@cache
def _module(file: str, name: str, text: bytes) -> ModuleType:
    with suppress(ImportError):
        installed = importlib.import_module(name) if name else None
        if installed and _text(installed) == text:
            return installed
    module = ModuleType(f"stapcov_user_{hashlib.sha256(file.encode() + text).hexdigest()[:12]}")
    module.__file__, module.__package__ = file, name.rpartition(".")[0]
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    if not name and os.path.dirname(file) not in sys.path:
        sys.path.append(os.path.dirname(file))  # For the files beside it.
    try:
        exec(compile(text, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InterruptedWork(f"{file} cannot be loaded. {describe_failure(error, file)}. Mend it.") from error
    return module


def from_file(path: str, attribute: str) -> Written:
    try:
        return Written(os.path.abspath(path), "", attribute, Path(path).read_bytes())
    except OSError as error:
        raise StapcovError(f"cannot read the file {path}: {error.strerror}. Check the path.") from None


def from_module(name: str, attribute: str) -> Written:
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # As `python -m` would have it.
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise
        file = next(
            (each.filename for each in traceback.extract_tb(error.__traceback__) if each.name == "<module>"), ""
        )
        raise StapcovError(f"{name} cannot be imported. {describe_failure(error, file)}. Mend it.") from error
    return Written(getattr(module, "__file__", None) or name, name, attribute, _text(module))


@dataclass(frozen=True)
class Given:
    """A function that came from Python. A lambda, a closure or a notebook's function travels by value."""

    function: Callable[..., Any]

    @property
    def inner(self) -> Any:
        """What has the name and the code."""
        function = self.function
        while isinstance(function, partial):
            function = function.func
        return function if hasattr(function, "__name__") else type(function)

    @property
    def file(self) -> str:
        return getattr(getattr(self.inner, "__code__", None), "co_filename", "")

    @property
    def digest(self) -> str:
        return digest_of(self.function, self.inner.__module__)

    def quiet(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def load(self) -> Callable[..., Any]:
        return self.function

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return _unpack, (cloudpickle.dumps(self.function),)
        except Exception as error:
            raise InterruptedWork(
                f"{self.inner.__name__} cannot be sent to a worker ({error}). Leave out {setting('workers')} and "
                f"{setting('scheduler')}, or put it in a file and name it as FILE.py:NAME."
            ) from None


def _unpack(packed: bytes) -> Given:
    return Given(pickle.loads(packed))
