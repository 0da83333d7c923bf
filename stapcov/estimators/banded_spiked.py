"""`banded-spiked`: the estimator of Jain et al., banded by subdiagonal."""

from dataclasses import dataclass

from stapcov.estimators.banding.convex import ConvexBanding
from stapcov.support.options import choice, option


@dataclass(frozen=True)
class BandedSpiked(ConvexBanding):
    """Noise power plus convex banding (Jain et al.). The default."""

    name = "banded-spiked"

    band_order: str = option(
        "concatenated", choice("concatenated", "interleaved"), "The order to band in: concatenated or interleaved"
    )

    @property
    def lag_order(self) -> str:
        return self.band_order
