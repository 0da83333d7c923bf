"""Reading YAML as people save it."""

from pathlib import Path
from typing import Any

import yaml

from stapcov.support.errors import StapcovError, UsageError, naming_file
from stapcov.support.text import decode

_NULLS = ("", "~", "null", "Null", "NULL")
# A scene that lists ten thousand movers stays within these.
_MOST_BYTES = 2_000_000
_MOST_VALUES = 200_000
_MOST_LEVELS = 20  # Of nesting.


class _Composer(yaml.SafeLoader):
    """It counts what an alias stands for, so that a short file cannot unfold without end."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._level, self._extents = 0, dict[yaml.Node, tuple[int, int]]()

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node:
        is_alias, line = self.check_event(yaml.AliasEvent), self.peek_event().start_mark.line + 1
        too_deep = f"line {line}: it is nested more than {_MOST_LEVELS} levels deep, which is the limit. Flatten it."
        self._level += 1
        if self._level > _MOST_LEVELS:
            raise UsageError(too_deep)
        node = super().compose_node(parent, index)
        assert node is not None
        self._level -= 1
        if not is_alias:
            items = node.value if isinstance(node, yaml.CollectionNode) else []
            parts = [self._extents[each] for item in items for each in (item if isinstance(item, tuple) else [item])]
            self._extents[node] = 1 + sum(part[0] for part in parts), 1 + max((part[1] for part in parts), default=0)
        values, levels = self._extents.get(node, (0, _MOST_LEVELS))  # An unfinished one holds itself.
        if self._level + levels > _MOST_LEVELS:
            raise UsageError(too_deep)
        if values > _MOST_VALUES:
            raise UsageError(
                f"line {line}: with its aliases written out it holds more than {_MOST_VALUES:,} values, "
                "which is the limit. Use fewer aliases or entries."
            )
        return node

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
        with path.open("rb") as file, naming_file(path):
            raw = file.read(_MOST_BYTES + 1)
            if len(raw) > _MOST_BYTES:
                raise UsageError(
                    f"it is over {_MOST_BYTES // 10**6} MB, the limit for YAML. Check that it is the right file."
                )
            text = decode(raw).rstrip("\x1a").replace("\xa0", " ").expandtabs(4)
            nodes = list(yaml.compose_all(text, _Composer))
        documents = [_plain(node, path) for node in nodes]
    except OSError as error:
        raise StapcovError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise UsageError(f"{path}{line}: {error.problem}. Check the YAML's indentation and quotes.") from None
    except (yaml.YAMLError, UnicodeError):
        raise UsageError(f"{path} is not YAML text. Give a text file of 'key: value' lines.") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1 or not all(isinstance(document, dict) for document in documents):
        raise UsageError(f"{path} must hold one set of 'key: value' lines, with a space after each colon.")
    return documents[0] if documents else {}
