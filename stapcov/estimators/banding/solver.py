"""Convex banding (Bien, Bunea and Xiao; Algorithm 1 of Jain et al.), on subdiagonal norms alone.

Each update of the dual only rescales whole subdiagonals. So the solution is S times a taper, and the
solver needs just the n norms r₁…rₙ, counted from the corner. It minimises

    ½‖r − t‖² + μ Σ_ℓ ‖w_ℓ ∘ t‖,    w_ℓm = √(2ℓ) / (ℓ − m + 1) for m ≤ ℓ,

and the taper is t / r. Below, r and t are in units of μ.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stapcov.support.linalg import Array

MOST_PASSES = 500
# Newton's method converges quadratically: after a step this small, the error is rounding error.
_LAST_STEP = 1e-7
_MOST_STEPS = 100
_TINY = 1e-130


@dataclass(frozen=True)
class Banding:
    """`taper` runs from lag 0 (always 1) to lag n; `gap` is the duality gap over the objective."""

    taper: Array
    gap: float
    passes: int

    @property
    def bandsize(self) -> int:
        return int(np.flatnonzero(self.taper)[-1])


def band(norms: Array, mu: Array, tol: float | None) -> list[Banding]:
    """Solve many problems at once: `norms` is (problems, n) for lags 1…n, and `mu` is (problems,).

    Without `tol` this is one pass. With it, each problem is passed over until its gap is below `tol`.
    """
    # Where μ is zero, or negligible beside the data, nothing is shrunk.
    penalised = mu > 1e-60 * norms.max(axis=1, initial=0)
    r = np.divide(norms[:, ::-1], mu[:, None], out=np.zeros_like(norms), where=penalised[:, None])
    problems, n = r.shape
    t, gaps, passes = r.copy(), np.zeros(problems), np.zeros(problems, int)
    reductions = None if tol is None else np.zeros((problems, n, n))
    active = np.flatnonzero(r.any(axis=1))
    while len(active):
        # A lone problem runs on plain vectors and scalars, which halves NumPy's overhead.
        rows = active[0] if len(active) == 1 else active
        current, reduced = t[rows], None if reductions is None else reductions[rows]
        _sweep(current, reduced)
        t[rows] = current
        if reductions is not None:
            reductions[rows] = reduced
        passes[active] += 1
        gaps[active] = [_relative_gap(r[row], t[row]) for row in active]
        active = active[(gaps[active] > (tol or np.inf)) & (passes[active] < MOST_PASSES)]
    tapers = np.divide(t, r, out=np.zeros_like(r), where=r > 0)
    tapers[~penalised] = norms[~penalised, ::-1] > 0
    return [
        Banding(np.append(1.0, taper[::-1]), float(gap), int(count))
        for taper, gap, count in zip(tapers, gaps, passes, strict=True)
    ]


def _sweep(t: Array, reductions: Array | None) -> None:
    """One pass of block coordinate descent, in place. `t` is (n,) or (problems, n)."""
    n = t.shape[-1]
    decay = 1 / np.arange(n, 0, -1.0)
    dot: Any = np.ndarray.dot if t.ndim == 1 else partial(np.vecdot, keepdims=True)
    larger: Any = max if t.ndim == 1 else np.maximum
    everywhere: Any = bool if t.ndim == 1 else np.ndarray.all
    nu = previous = 0.0
    for size in range(1, n + 1):
        group = t[..., :size]
        if reductions is not None:
            group += reductions[..., size - 1, :size]
            reductions[..., size - 1, :size] = group
        # With w = v·√(2ℓ) and ν in units of 2ℓ, find ν ≥ 0 with h(ν) = Σ (v·t / (v² + ν))² = 2ℓ.
        # Where h(0) is below that, ν comes to rest at 0, and so the group vanishes.
        v = decay[n - size :]
        v2 = v * v
        weighted = v * group
        target = (2 * size) ** -0.5
        # 1/√h is concave, so Newton's method converges on it from any start. The last two roots give a good one.
        nu, previous = larger(2 * nu - previous, 0.0), nu
        shifted = v2 + nu
        for _ in range(_MOST_STEPS):
            terms = weighted / shifted
            h = dot(terms, terms) + _TINY
            half_slope = dot(terms, terms / shifted) + _TINY**2  # Of −h.
            newton_step = h * (h**0.5 * target - 1) / half_slope
            step = larger(newton_step, -nu)
            nu = nu + step
            shifted = v2 + nu
            if everywhere(abs(step) <= _LAST_STEP * (nu + size**-2)):
                break
        group *= nu
        group /= shifted
        if reductions is not None:
            reductions[..., size - 1, :size] -= group


def _relative_gap(r: Array, t: Array) -> float:
    """The duality gap of the solution `t` for the data `r`, over the objective."""
    sizes = np.arange(1.0, len(r) + 1)
    weighted_squares = np.convolve(t**2, sizes**-2)[: len(r)]
    penalty = np.sqrt(2 * sizes * weighted_squares).sum()
    residual = r - t
    gap = penalty - t @ residual
    objective = penalty + residual @ residual / 2
    return max(0.0, gap / objective)
