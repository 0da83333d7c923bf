"""Clutter-plus-noise covariance estimation for space-time adaptive processing.

The names in ``__all__`` are the public library; everything else may change. They load on first use, so
that ``stapcov --help`` imports neither NumPy nor SciPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

if TYPE_CHECKING:
    from stapcov.commands.bound import bound as bound
    from stapcov.commands.cubes import Cube as Cube
    from stapcov.commands.cubes import open_cube as open_cube
    from stapcov.commands.detect import detect as detect
    from stapcov.commands.estimate import estimate_cube as estimate_cube
    from stapcov.commands.estimators import list_estimators as list_estimators
    from stapcov.commands.export import export as export
    from stapcov.commands.inject import inject as inject
    from stapcov.commands.inspect import inspect as inspect
    from stapcov.commands.merge import merge as merge
    from stapcov.commands.pd import pd as pd
    from stapcov.commands.plot import plot as plot
    from stapcov.commands.score import score as score
    from stapcov.commands.simulate import simulate as simulate
    from stapcov.commands.snapshots import estimate as estimate
    from stapcov.commands.sweep import sweep as sweep
    from stapcov.commands.targets import targets as targets
    from stapcov.commands.track import track as track
    from stapcov.estimators.fitting.estimate import Estimate as Estimate
    from stapcov.radar.bound import bound_epsilon as bound_epsilon
    from stapcov.radar.bound import relative_bound as relative_bound
    from stapcov.radar.scoring import scnr as scnr
    from stapcov.radar.steering import steering_vectors as steering_vectors
    from stapcov.results.result import Result as Result
    from stapcov.results.result import read_result as read_result
    from stapcov.support.errors import StapcovError as StapcovError

_HOMES = {
    "Cube": "commands.cubes",
    "Estimate": "estimators.fitting.estimate",
    "Result": "results.result",
    "StapcovError": "support.errors",
    "bound": "commands.bound",
    "bound_epsilon": "radar.bound",
    "detect": "commands.detect",
    "estimate": "commands.snapshots",
    "estimate_cube": "commands.estimate",
    "export": "commands.export",
    "inject": "commands.inject",
    "inspect": "commands.inspect",
    "list_estimators": "commands.estimators",
    "merge": "commands.merge",
    "open_cube": "commands.cubes",
    "pd": "commands.pd",
    "plot": "commands.plot",
    "read_result": "results.result",
    "relative_bound": "radar.bound",
    "scnr": "radar.scoring",
    "score": "commands.score",
    "simulate": "commands.simulate",
    "steering_vectors": "radar.steering",
    "sweep": "commands.sweep",
    "targets": "commands.targets",
    "track": "commands.track",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stapcov' has no attribute {name!r}")
    return getattr(import_module(f"stapcov.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
