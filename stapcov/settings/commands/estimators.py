"""The settings of `estimators`."""

from __future__ import annotations

from dataclasses import dataclass

from stapcov.settings.base import Settings


@dataclass(frozen=True)
class EstimatorsSettings(Settings):
    """List the estimators, with their options and defaults.

    Name one as NAME[:key=value,...]:
      -e banded-spiked:mu_scale=1.5,noise=refined

    Example:
      stapcov estimators --format csv
    """

    command = "estimators"
