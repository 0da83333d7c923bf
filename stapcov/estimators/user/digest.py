"""A digest of whatever decides a function's results, which is equal in every process."""

import hashlib
import inspect
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str)
_DATA = (*_PLAIN, bytes, tuple, list, dict, set, frozenset, np.ndarray, np.generic)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _of_class(item: type, own: bool) -> Iterator[Any]:
    """List a class's attributes, but not Python's own. Of another module's class, only public values count."""
    yield item.__qualname__, item.__bases__
    for name, value in vars(item).items():
        pythons = name.startswith("__") and not isinstance(value, FunctionType)
        if (own and not pythons) or (isinstance(value, _DATA) and not name.startswith("_")):
            yield name, value


def _parts(item: Any, home: str) -> Iterable[Any]:
    if type(item) in (tuple, list):
        return item
    if type(item) is dict:
        return item.items()
    if isinstance(item, FunctionType) and item.__module__ == home:
        used = [item.__globals__[name] for name in _names(item.__code__) if name in item.__globals__]
        return item.__code__, item.__defaults__, item.__kwdefaults__, used, inspect.getclosurevars(item).nonlocals
    if isinstance(item, CodeType):
        return item.co_code, item.co_names, item.co_consts
    if isinstance(item, type):
        return _of_class(item, item.__module__ == home)
    if inspect.ismethod(item) or isinstance(item, staticmethod | classmethod):
        return item.__func__, getattr(item, "__self__", None)
    if isinstance(item, property | cached_property):
        return [item.fget if isinstance(item, property) else item.func]
    if not isinstance(item, FunctionType | ModuleType):
        with suppress(Exception):  # An open file, a lock and the like have no state to give.
            state = item.__reduce_ex__(4)
            parts = [state] if isinstance(state, str) else state
            return type(item), [list(each) if isinstance(each, Iterator) else each for each in parts]
    return str(getattr(item, "__module__", "")), str(getattr(item, "__name__", type(item)))


def digest_of(item: Any, home: str = "__main__") -> str:
    """Digest a value or a function. Code of the module `home` counts by its content, and other code by its name."""
    known: dict[int, tuple[Any, bytes]] = {}  # It holds each item, so that no id is used twice.

    def digest(item: Any) -> bytes:
        if type(item) in (*_PLAIN, bytes):
            return hashlib.sha256(item if isinstance(item, bytes) else ascii(item).encode()).digest()
        if id(item) not in known:
            known[id(item)] = item, b"itself"
            # A set's order changes from one process to the next.
            parts = sorted(map(digest, item)) if isinstance(item, set | frozenset) else map(digest, _parts(item, home))
            known[id(item)] = item, hashlib.sha256(b"".join([type(item).__name__.encode(), *parts])).digest()
        return known[id(item)][1]

    return digest(item).hex()
