"""The header of a result that has a row for each range bin."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stapcov.radar.description import Described
from stapcov.results.header import Header, fingerprint, printable
from stapcov.settings.base import IN_MEMORY, Settings
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.datasets import TEXT, Field, Labelled

_STORED_TYPES = {float: "f8", int: "i8", bool: "?", str: TEXT}


@dataclass(frozen=True)
class Extras:
    """What a command's result has beyond the estimates' own values.

    Attributes:
        covariance_dtype: The number type of the stored matrices, or None if they are not stored.
        fields: Further datasets with a row for each bin.
        fixed: Datasets that are known before the work starts.
        attrs: Further attributes.
        settled: The values that the command chose for settings which were left to it.
        along: The name of the rows' axis. ``bin`` is for a result whose table has a column ``range_bin`` already.
            Such a result does not store the training bins.
    """

    covariance_dtype: str | None = None
    fields: Mapping[str, Field] = field(default_factory=dict)
    fixed: Mapping[str, Labelled] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    settled: Mapping[str, Any] = field(default_factory=dict)
    along: str = "range_bin"


def _estimate_fields(window: SlidingWindow, extras: Extras) -> dict[str, Field]:
    """Describe the datasets that hold each bin's estimate."""
    estimator = window.estimator.estimator
    row = extras.along
    fields = {row: Field("i8", (row,))}
    if row == "range_bin":
        fields["training_bins"] = Field("i8", (row, "snapshot"), (window.K,))
    fields["noise_power"] = Field("f8", (row,))
    fields["bandsize"] = Field("i8", (row,))
    fields["rank"] = Field("i8", (row,))
    for name, kind in estimator.details.items():
        fields[f"details/{name}"] = Field(_STORED_TYPES[kind], (row,))
    if extras.covariance_dtype is not None:
        fields["covariance"] = Field(extras.covariance_dtype, (row, "row", "column"), (window.p, window.p))
        if estimator.tapers:
            fields["taper"] = Field("f8", (row, "lag"), (window.p,))
    return fields


def window_header(window: SlidingWindow, settings: Settings, radar: Described, extras: Extras) -> Header:
    """Describe the result of a command that slides this window: its settings, datasets and attributes."""
    origin = window.cube.origin
    config = settings.recorded(
        cube=origin.file or IN_MEMORY,
        cpi=origin.source.cpi[0],
        K=window.K,
        estimator=window.estimator.recorded,
        **extras.settled,
    )
    identity = fingerprint(settings.command, config, origin.digest, window.estimator.identity, radar.digest)
    fields = {**_estimate_fields(window, extras), **extras.fields}
    fixed = {**radar.fixed, **extras.fixed}
    attrs = {
        "source": printable(window.cube.path),
        "estimator": window.estimator.spec,
        "p": window.p,
        "K": window.K,
        "guard": window.guard,
        **radar.geometry.attrs(),
        **extras.attrs,
    }
    return Header(settings.command, config, identity, fields, fixed, attrs, origin.contents.stamp)
