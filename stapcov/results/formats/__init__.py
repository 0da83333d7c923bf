"""The tables and summary datasets of each kind of result. They follow from its datasets alone."""

from importlib import import_module

from stapcov.results.formats.base import Format

# The commands whose results have tables. A cube has none.
_WITH_TABLES = ("estimate", "sweep", "bound", "detect", "targets", "score", "pd", "track", "track-score")
_WITHOUT_TABLES = Format({}, lambda data: [])


def format_of(command: str) -> Format:
    """Load the `FORMAT` of the file with a command's name. So no command loads what only another needs."""
    if command not in _WITH_TABLES:
        return _WITHOUT_TABLES
    return import_module(f"{__name__}.{command.replace('-', '_')}").FORMAT
