"""From a scene's name, file or keys to the Scene."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from stapcov.scenes.scene import Scene
from stapcov.support.errors import StapcovError, naming_file, unknown
from stapcov.support.options import build
from stapcov.support.yamlfile import read_yaml


def shipped_scenes() -> dict[str, Path]:
    """By name. A wheel has them in the package, and a clone in configs/."""
    here = Path(__file__)
    folders = here.parents[2] / "configs" / "scenes", here.with_name("shipped")
    return {path.stem: path for path in sorted(folders[folders[1].is_dir()].glob("*.yaml"))}


def _file_of(given: str) -> Path:
    if (path := Path(given)).is_file() or (path.exists() and not path.is_dir()) or path.name != given:
        return path
    if (name := given.removesuffix(".yaml")) not in (shipped := shipped_scenes()):
        raise StapcovError(f"cannot read {given}: there is no such file, and {unknown('scene', name, shipped)}")
    return shipped[name]


def resolve_scene(given: Mapping[str, Any] | str | PathLike[str] | None = None) -> Scene:
    """Check a scene's keys, or those in a YAML file or a shipped scene, and fill in the defaults."""
    if not isinstance(given, str | PathLike):
        return build(Scene, given, "scene")
    content = read_yaml(path := _file_of(fspath(given)))
    with naming_file(path):
        return build(Scene, content.get("scene", content), "scene")
