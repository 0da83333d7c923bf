"""Reading YAML as people save it."""

from pathlib import Path
from typing import Any

import yaml

from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.text import decode

_NULLS = ("", "~", "null", "Null", "NULL")


class _Composer(yaml.SafeLoader):
    def check_printable(self, data: str) -> None:
        """Let bytes of a legacy code page pass, and check the rest."""
        super().check_printable(data.encode("utf-8", "replace").decode())


def _plain(node: yaml.Node, path: Path) -> Any:
    """Values stay text, for each option to convert.

    YAML's own guesses are traps here: it reads 1e-14 as text, but the slice 10:20 as the number 620.
    """
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, path) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        return None if node.value in _NULLS and not getattr(node, "style", None) else node.value
    mapping: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, value = str(key_node.value).replace("-", "_"), _plain(value_node, path)
        if key == "<<" and isinstance(value, dict):
            inherited |= value
        elif key in mapping:
            raise UsageError(f"{path}, line {key_node.start_mark.line + 1}: '{key}' is set twice. Keep one.")
        else:
            mapping[key] = value
    return inherited | mapping


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's top-level mapping, with every scalar as text or None."""
    try:
        text = decode(path.read_bytes()).rstrip("\x1a").replace("\xa0", " ").expandtabs(4)
        documents = [_plain(node, path) for node in yaml.compose_all(text, _Composer)]
    except OSError as error:
        raise StapcovError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise UsageError(f"{path}{line}: {error.problem}. Check the YAML's indentation and quotes.") from None
    except (yaml.YAMLError, UnicodeError, RecursionError):
        raise UsageError(f"{path} is not YAML text. Give a text file of 'key: value' lines.") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1 or not all(isinstance(document, dict) for document in documents):
        raise UsageError(f"{path} must hold one set of 'key: value' lines, with a space after each colon.")
    return documents[0] if documents else {}
