"""All that is known of a result before its rows are computed."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import yaml

from stapcov import __version__
from stapcov.support.datasets import Field, Labelled

FORMAT_VERSION = 1
# Keys that say where an input or the user's code lies, or which part of the work this is. Digests stand for them.
_PLACES = (
    "cube",
    "truth",
    "shard",
    "estimator",
    "detector",
    "list",
    "positions",
    "steering",
    "pulse_times",
    "platform",
)


@dataclass(frozen=True)
class Header:
    """What a result is, apart from its rows.

    Attributes:
        config: The options that repeat the run.
        fingerprint: Equal for runs of equal settings on equal content, wherever the files lie.
        stamp: Changes whenever an input file is written.
        fields: The datasets that the tasks fill.
        fixed: The datasets known beforehand, such as axes.
    """

    command: str
    config: Mapping[str, Any]
    fingerprint: str
    fields: Mapping[str, Field]
    fixed: Mapping[str, Labelled] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    stamp: str = ""

    def root_attrs(self) -> dict[str, Any]:
        return {
            **self.attrs,
            "format": f"stapcov-{self.command}",
            "format_version": FORMAT_VERSION,
            "stapcov_version": __version__,
            "config": yaml.safe_dump(dict(self.config), sort_keys=False),
            "fingerprint": self.fingerprint,
            "input_stamp": self.stamp,
            "row_datasets": ",".join(self.fields),
        }


def fingerprint(command: str, config: Mapping[str, Any], *digests: str) -> str:
    settings = {key: value for key, value in config.items() if key not in _PLACES}
    return hashlib.sha256(json.dumps([command, __version__, settings, digests], sort_keys=True).encode()).hexdigest()


def printable(path: str) -> str:
    """A path as text, even if its bytes are not UTF-8."""
    return path.encode("utf-8", "backslashreplace").decode()
