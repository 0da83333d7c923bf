"""What a test says of a recording."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from stapcov.detection.types import Stretch
from stapcov.examination.distortions import Distortion
from stapcov.support.ranges import describe_indices

Remedy = Callable[[Stretch], Stretch]


@dataclass(frozen=True)
class Finding:
    """One property of the signal, in sentences for the user.

    Attributes:
        kind: A word for scripts.
        found: What the samples show.
        in_search: What `targets` does about it, or what its list may lack, and any flag that mends it.
        in_estimates: What it does to an estimate from the samples as they are. It is empty if that stays sound.
        remedy: What a search applies to every stretch. It travels to the workers.
        is_defect: False for what an ordinary recording may show, which is no cause for a warning.
        only_in_beams: Whether it leaves a covariance sound, and spoils only what is steered.
        distortion: What it does to an echo, if that is known.
        is_told: False for what may come from a misreading, and is held back.
    """

    kind: str
    found: str
    in_search: str
    in_estimates: str = ""
    remedy: Remedy | None = None
    is_defect: bool = True
    only_in_beams: bool = False
    distortion: Distortion | None = None
    is_told: bool = True

    def __str__(self) -> str:
        return f"{self.found} {self.in_search}".rstrip()


def mended(stretch: Stretch, remedies: Iterable[Remedy]) -> Stretch:
    """Apply the remedies in order. A stretch that is all blank, or becomes so, needs no more of them."""
    for remedy in remedies:
        if stretch.present.any():
            stretch = remedy(stretch)
    return stretch


def named(noun: str, numbers: Iterable[int]) -> str:
    """Name some numbered things for the user: ``pulse 3``, or ``pulses 3, 7 to 9``."""
    numbers = sorted(numbers)
    if len(numbers) > 1:
        noun += "s"
    return f"{noun} {describe_indices(numbers, 4)}"


def listed(values: Iterable[float]) -> str:
    """Join numbers with commas, as a flag takes them."""
    return ",".join(f"{value:g}" for value in values)
