"""Packed and missing values, by the CF conventions and as the netCDF4 package reads them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stapcov.support.linalg import Array

ATTRIBUTES = (
    "_FillValue",
    "missing_value",
    "valid_range",
    "valid_min",
    "valid_max",
    "_Unsigned",
    "scale_factor",
    "add_offset",
)
# What netCDF leaves where nothing was written, if the variable names no _FillValue. Bytes have no value to spare.
DEFAULT_FILL = {
    "i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295,
    "i8": -9223372036854775806, "u8": 18446744073709551614, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip


def parts_of(block: Array) -> list[Array]:
    """The real arrays that a stored one holds: itself, or the two of a complex or compound type."""
    if block.dtype.names:
        return [block[name] for name in block.dtype.names]
    return [block.real, block.imag] if block.dtype.kind == "c" else [block]


def _numbers(value: Any) -> Array:
    array = np.ravel(value)
    if array.dtype.kind in "SUO":  # Some writers store numbers as text.
        try:
            return array.astype(float)
        except (ValueError, TypeError):
            return np.empty(0)
    return array


@dataclass(frozen=True)
class Encoding:
    """How stored values become samples. Marks and limits apply to the values as stored, before any scaling.

    Attributes:
        marks: Values that stand for a missing sample. A real one marks either part, and a pair both together.
        sign: ``u`` or ``i`` where integers are stored with the wrong sign.
    """

    marks: tuple[Array, ...] = ()
    low: Any = None
    high: Any = None
    sign: str = ""
    scale: float = 1
    offset: float = 0

    @classmethod
    def of(cls, attrs: Mapping[str, Any], fill: Any = None) -> "Encoding":
        """`fill` marks a missing sample if the attributes name no _FillValue."""
        found = {name: _numbers(attrs[name]) for name in ATTRIBUTES if name in attrs and name != "_Unsigned"}
        found = {name: values for name, values in found.items() if values.size}
        marks = [*found.get("_FillValue", () if fill is None else _numbers(fill)), *found.get("missing_value", ())]
        limits = [found.get(name, [None])[0] for name in ("valid_min", "valid_max")]
        low, high = found["valid_range"] if len(found.get("valid_range", ())) == 2 else limits
        unsigned = "".join(np.ravel(attrs.get("_Unsigned", "")).astype(str)).lower()
        scale, offset = found.get("scale_factor", [1])[0], found.get("add_offset", [0])[0]
        return cls(
            tuple(map(np.asarray, marks)),
            low,
            high,
            {"true": "u", "false": "i"}.get(unsigned, ""),
            float(scale),
            float(offset),
        )

    def _signed(self, values: Array) -> Array:
        if self.sign and values.dtype.kind in "iu":
            return values.astype(f"{self.sign}{values.dtype.itemsize}")
        return values

    def _like(self, value: Any, stored: Array) -> Array:
        """An attribute as it would be stored: 1e20 in a float32 variable is not 1e20."""
        value = np.asarray(value)
        with np.errstate(over="ignore"):
            if stored.dtype.kind == "f":
                return value.astype(stored.dtype)
        fits = stored.dtype.kind in "iu" and value.dtype.kind in "iu" and value.astype(stored.dtype) == value
        return self._signed(value.astype(stored.dtype)) if fits else value

    def decode(self, block: Array, unwritten: Array | None = None) -> Array:
        """The block in its own form, with NaN for each missing sample. `unwritten` masks further ones."""
        if (
            unwritten is None
            and not (self.marks or self.sign or self.offset)
            and self.scale == 1
            and self.low is self.high is None
        ):
            return block
        stored = parts_of(block)
        parts = [self._signed(part) for part in stored]
        missing = np.zeros(block.shape, bool) if unwritten is None else unwritten.copy()
        for mark in self.marks:
            pieces = parts_of(mark)
            equal = [part == self._like(pieces[index % len(pieces)], stored[index]) for index, part in enumerate(parts)]
            missing |= np.logical_and.reduce(equal) if len(pieces) > 1 else np.logical_or.reduce(equal)
        for limit, beyond in ((self.low, np.less), (self.high, np.greater)):
            for part, original in zip(parts, stored, strict=True) if limit is not None else ():
                missing |= beyond(part, self._like(limit, original))
        names = block.dtype.names
        decoded = np.empty(block.shape, [(name, float) for name in names] if names else np.result_type(block, float))
        for target, part in zip(parts_of(decoded), parts, strict=True):
            target[...] = np.where(missing, np.nan, part.astype(float) * self.scale + self.offset)
        return decoded
