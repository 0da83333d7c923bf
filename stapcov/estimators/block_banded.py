"""`block-banded`: the same, banded by pulse lag whatever the channels."""

from dataclasses import dataclass

from stapcov.estimators.banding.convex import ConvexBanding


@dataclass(frozen=True)
class BlockBanded(ConvexBanding):
    """Noise power plus convex banding by pulse lag."""

    name = "block-banded"

    @property
    def lag_order(self) -> str:
        return "pulse"
