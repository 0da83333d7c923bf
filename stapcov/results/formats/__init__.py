"""The tables and summary datasets of each kind of result. They follow from its datasets alone."""

from stapcov.results.formats.base import Format
from stapcov.results.formats.bound import BOUND
from stapcov.results.formats.detect import DETECT
from stapcov.results.formats.estimate import ESTIMATE
from stapcov.results.formats.pd import PD
from stapcov.results.formats.score import SCORE
from stapcov.results.formats.sweep import SWEEP
from stapcov.results.formats.targets import TARGETS
from stapcov.results.formats.track import TRACK
from stapcov.results.formats.track_score import TRACK_SCORE

FORMATS: dict[str, Format] = {
    "estimate": ESTIMATE,
    "sweep": SWEEP,
    "bound": BOUND,
    "detect": DETECT,
    "targets": TARGETS,
    "score": SCORE,
    "pd": PD,
    "track": TRACK,
    "track-score": TRACK_SCORE,
}
