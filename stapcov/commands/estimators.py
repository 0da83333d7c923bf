"""`estimators`: the list of estimators and their options."""

from stapcov.estimators.registry import ESTIMATORS
from stapcov.estimators.user.naming import installed
from stapcov.results.tables import Row
from stapcov.running.reporter import Reporter
from stapcov.settings.commands.estimators import EstimatorsSettings
from stapcov.support.options import REQUIRED, options_of

_COLUMNS = ("estimator", "option", "default", "description")


def run(settings: EstimatorsSettings, reporter: Reporter) -> list[Row]:
    lines = []
    for name, estimator in ESTIMATORS.items():
        lines.append((name, "", "", str(estimator.__doc__).splitlines()[0].removesuffix(".")))
        lines += [
            (name, key, "(needed)" if option.default is REQUIRED else option.default, option.help)
            for key, option in options_of(estimator).items()
        ]
    lines += [
        (name, "", "", f"Installed: {point.value}") for name, point in installed().items() if name not in ESTIMATORS
    ]
    rows = [dict(zip(_COLUMNS, line, strict=True)) for line in lines]
    reporter.rows(_COLUMNS, rows)
    return rows


def list_estimators() -> list[Row]:
    """A row for each estimator, and one for each of its options.

    Example:
        >>> [row["option"] for row in stapcov.list_estimators() if row["estimator"] == "diagonal-loading"]
        ['', 'noise', 'load']
    """
    return run(EstimatorsSettings(), Reporter())
