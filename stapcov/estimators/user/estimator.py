"""The user's function as an estimator."""

import ast
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from stapcov.estimators.fitting.base import Estimator
from stapcov.estimators.fitting.estimate import Estimate, amended
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.structures.dense import Dense
from stapcov.estimators.user.code import Given, Written, describe_failure
from stapcov.support.errors import InterruptedWork, StapcovError, UsageError, unknown
from stapcov.support.linalg import Array, adjoint, cholesky, is_hermitian


class UnfitEstimate(InterruptedWork):
    """The function cannot do this one case. A sweep goes on without it."""


@dataclass(frozen=True)
class UserEstimator(Estimator):
    """``function(X, channels, **keywords)``. `label` names it in messages, and `channels_by` is
    ``position``, ``keyword`` or, for a function that does without them, empty. `places` are those of
    ``bins`` and ``test_bins`` that it asks for.
    """

    name = "user"

    label: str
    code: Written | Given
    keywords: Mapping[str, Any]
    channels_by: str
    places: tuple[str, ...] = ()

    def fit(self, data: Training) -> Estimate:
        with self.code.quiet():
            function = self.code.load()
            keywords = {**{name: copy(getattr(data, name)) for name in self.places}, **self.keywords}
            try:
                returned = _call(function, data.X.copy(), data.channels, self.channels_by, keywords)
            except (Exception, SystemExit) as error:
                kind = UnfitEstimate if isinstance(error, np.linalg.LinAlgError | StapcovError) else InterruptedWork
                raise kind(f"{self.label} raised {describe_failure(error, self.code.file)}.") from error
        if not isinstance(returned, Estimate):
            return Estimate(self._checked(returned, data), data.noise_power("median"))
        if not (isinstance(returned.noise_power, Real) and 0 < float(returned.noise_power) < np.inf):
            raise InterruptedWork(
                f"{self.label} gave noise_power={returned.noise_power!r}. It must be a positive number."
            )
        structure = returned.structure
        if isinstance(structure, Dense) or structure.p != data.p:  # Any other is one of our own, passed on.
            structure = Dense(self._checked(returned.covariance, data))
        return amended(returned, structure, noise_power=float(returned.noise_power))

    def _checked(self, returned: Any, data: Training) -> Array:
        matrix = np.asarray(returned) if hasattr(returned, "__array__") else None
        if matrix is None or matrix.dtype.kind not in "iufc" or matrix.shape != (data.p, data.p):
            what = type(returned).__name__ if matrix is None else f"{matrix.dtype} of shape {matrix.shape}"
            raise InterruptedWork(
                f"{self.label} returned {what}, for X of shape {data.X.shape}. "
                f"It must return a {data.p} x {data.p} covariance matrix, or an Estimate."
            )
        matrix = matrix.astype(complex)
        if not np.isfinite(matrix).all():
            raise UnfitEstimate(f"{self.label} returned a matrix with NaN or Inf. It must be finite.")
        if not is_hermitian(matrix):
            raise InterruptedWork(
                f"{self.label} returned a matrix that is not Hermitian. Use the conjugate transpose: X @ X.conj().T."
            )
        matrix = (matrix + adjoint(matrix)) / 2
        # With a margin, since a singular matrix can have a Cholesky factor by rounding alone.
        if cholesky(matrix - 1e-15 * np.diag(matrix.diagonal()) * data.p) is None:
            raise UnfitEstimate(
                f"{self.label} returned a matrix that is not positive definite, at K = {data.K} and p = {data.p}. "
                "Add loading to its diagonal."
            )
        return matrix


def _call(function: Callable[..., Any], X: Any, channels: int, channels_by: str, keywords: Mapping[str, Any]) -> Any:
    if channels_by == "keyword":
        return function(X, channels=channels, **keywords)
    return function(X, channels, **keywords) if channels_by else function(X, **keywords)


def from_text(text: str) -> Any:
    """An option's value: a number, true, false, none, or else the text."""
    word = text.strip()
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(word.title() if word.lower() in ("true", "false", "none") else word)
    return word


def user_estimator(label: str, code: Written | Given, keywords: Mapping[str, Any]) -> UserEstimator:
    """Load the function, and check that it takes these options."""
    with code.quiet():
        function = code.load()
    try:
        signature = inspect.signature(function)
    except ValueError:  # Compiled code.
        return UserEstimator(label, code, keywords, "position")
    later = list(signature.parameters.values())[1:]
    # A parameter of such a name with a default of its own, as in bins=3, is an option like any other.
    places = tuple(
        each.name
        for each in later
        if each.name in ("bins", "test_bins") and (each.default is None or each.default is each.empty)
    )
    needed = [
        each
        for each in later[:1]
        if each.default is each.empty and each.kind < each.KEYWORD_ONLY and each.name not in places
    ]
    if needed and needed[0].name not in keywords:
        channels_by = "position"
    else:
        channels_by = "keyword" if "channels" in signature.parameters else ""
    after_channels = later[1:] if channels_by == "position" else later
    options = [parameter.name for parameter in after_channels if parameter.name != "channels"]
    if not any(each.kind is each.VAR_KEYWORD for each in later):
        for key in keywords.keys() - options:
            raise UsageError(unknown(f"{label} option", key, options))
    try:
        _call(signature.bind, None, 1, channels_by, {**dict.fromkeys(places), **keywords})
    except TypeError as error:
        raise UsageError(
            f"{label} cannot be called as fit(X, channels, ...): {error}. Give it that form, or the option."
        ) from None
    return UserEstimator(label, code, keywords, channels_by, places)
