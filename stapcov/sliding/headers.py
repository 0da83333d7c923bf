"""The header of a result that has a row for each range bin."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stapcov.radar.description import Described
from stapcov.results.header import Header, fingerprint, printable
from stapcov.settings.base import IN_MEMORY, Settings
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.datasets import TEXT, Field, Labelled

_TYPES = {float: "f8", int: "i8", bool: "?", str: TEXT}


@dataclass(frozen=True)
class Extras:
    """What a command's result has beyond the estimates' own values.

    Attributes:
        covariance_dtype: That of the stored matrices, if they are stored.
        settled: What the command made of its defaults.
        along: The axis of the rows. ``bin`` is for a result whose own table has a column ``range_bin``, and that
            does without the training bins.
    """

    covariance_dtype: str | None = None
    fields: Mapping[str, Field] = field(default_factory=dict)
    fixed: Mapping[str, Labelled] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    settled: Mapping[str, Any] = field(default_factory=dict)
    along: str = "range_bin"


def _fields(window: SlidingWindow, dtype: str | None, along: str) -> dict[str, Field]:
    row, estimator = (along,), window.estimator.estimator
    fields = {
        along: Field("i8", row),
        **({"training_bins": Field("i8", (*row, "snapshot"), (window.K,))} if along == "range_bin" else {}),
        "noise_power": Field("f8", row),
        "bandsize": Field("i8", row),
        "rank": Field("i8", row),
        **{f"details/{name}": Field(_TYPES[kind], row) for name, kind in estimator.details.items()},
    }
    if dtype is not None:
        fields["covariance"] = Field(dtype, (*row, "row", "column"), (window.p, window.p))
        if estimator.tapers:
            fields["taper"] = Field("f8", (*row, "lag"), (window.p,))
    return fields


def window_header(window: SlidingWindow, settings: Settings, radar: Described, extras: Extras) -> Header:
    command, origin = settings.command, window.cube.origin
    config = settings.recorded(
        cube=origin.file or IN_MEMORY,
        cpi=origin.source.cpi[0],
        K=window.K,
        estimator=window.estimator.recorded,
        **extras.settled,
    )
    return Header(
        command,
        config,
        fingerprint(command, config, origin.digest, window.estimator.identity, radar.digest),
        {**_fields(window, extras.covariance_dtype, extras.along), **extras.fields},
        {**radar.fixed, **extras.fixed},
        {
            "source": printable(window.cube.path),
            "estimator": window.estimator.spec,
            "p": window.p,
            "K": window.K,
            "guard": window.guard,
            **radar.geometry.attrs(),
            **extras.attrs,
        },
        origin.contents.stamp,
    )
