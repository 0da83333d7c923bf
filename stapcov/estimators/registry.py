"""The estimators by name."""

import os
from collections.abc import Mapping
from typing import Any

from stapcov.estimators.auto.estimator import Auto
from stapcov.estimators.autoregressive import Autoregressive
from stapcov.estimators.banded_spiked import BandedSpiked
from stapcov.estimators.block_banded import BlockBanded
from stapcov.estimators.conventional import Conventional
from stapcov.estimators.diagonal_loading import DiagonalLoading
from stapcov.estimators.efa import Efa
from stapcov.estimators.fitting.base import Estimator
from stapcov.estimators.fitting.configured import Configured
from stapcov.estimators.identity import Identity
from stapcov.estimators.jdl import Jdl
from stapcov.estimators.knowledge_aided import KnowledgeAided
from stapcov.estimators.ledoit_wolf import LedoitWolf
from stapcov.estimators.optimum import Optimum
from stapcov.estimators.rank_constrained import RankConstrained
from stapcov.estimators.sample import Sample
from stapcov.estimators.sparse_bayes import SparseBayes
from stapcov.estimators.spiked import Spiked
from stapcov.estimators.tabasco import Tabasco
from stapcov.estimators.tyler import Tyler
from stapcov.estimators.user.naming import installed, name_code, name_function
from stapcov.support.errors import UsageError, unknown
from stapcov.support.options import build_options, merged, split_options

ESTIMATORS: dict[str, type[Estimator]] = {
    estimator.name: estimator
    for estimator in (
        BandedSpiked,
        Tabasco,
        Spiked,
        DiagonalLoading,
        Sample,
        Auto,
        Autoregressive,
        BlockBanded,
        LedoitWolf,
        RankConstrained,
        Tyler,
        Identity,
        Conventional,
        Efa,
        Jdl,
        SparseBayes,
        KnowledgeAided,
        Optimum,
    )
}


def configure(spec: Any, keywords: Mapping[str, Any] | None = None) -> Configured:
    """Look up ``NAME[:key=value,...]``, or the user's own estimator, and check its options, which `keywords` add to."""
    if callable(spec):
        return name_function(spec, keywords or {}).as_estimator()
    spec = spec.strip()
    name, _, rest = (part.strip() for part in spec.partition(":"))
    if name not in ESTIMATORS:
        if own := name_code(spec, keywords or {}):
            return own.as_estimator()
        remedy = "Your own is FILE.py:NAME, or MODULE:NAME for an installed module."
        raise UsageError(f"{unknown('estimator', name, [*ESTIMATORS, *installed()])} {remedy}")
    form, given = ESTIMATORS[name], merged(split_options(rest, spec), keywords or {}, spec)
    clash = [key for key in form.exclusive if given.get(key) is not None]
    if len(clash) > 1:
        raise UsageError(f"'{spec}' sets both {' and '.join(clash)}, which say the same thing. Keep one.")
    estimator, recorded, identity = build_options(form, name, given), spec, spec
    for file, digest in estimator.inputs.items():
        recorded = recorded.replace(f"={file}", f"={os.path.abspath(file)}") if file else recorded
        identity = identity.replace(file, "") + digest
    return Configured(spec, estimator, recorded, identity)
