"""From a scene's name, file or keys to the Scene."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from stapcov.scenes.random_radar import random_scene
from stapcov.scenes.scene import RandomMovers, Scene
from stapcov.support.errors import StapcovError, naming_file, unknown
from stapcov.support.options import build, options_of
from stapcov.support.yamlfile import read_yaml

RANDOM = "random"


def shipped_scenes() -> dict[str, Path]:
    """By name. A wheel has them in the package, and a clone in configs/."""
    here = Path(__file__)
    folders = here.parents[2] / "configs" / "scenes", here.with_name("shipped")
    return {path.stem: path for path in sorted(folders[folders[1].is_dir()].glob("*.yaml"))}


def _file_of(given: str) -> Path:
    path = Path(given)
    is_readable = path.exists() and not path.is_dir()  # A file, or a pipe.
    if is_readable or path.name != given:
        return path
    name = given.removesuffix(".yaml")
    shipped = shipped_scenes()
    if name not in shipped:
        raise StapcovError(
            f"cannot read {given}: there is no such file, and {unknown('scene', name, [*shipped, RANDOM])}"
        )
    return shipped[name]


def _idle_in_group(group: RandomMovers) -> Iterator[tuple[str, str]]:
    if group.least_sinr_db is not None:
        yield from ((key, "beside least_sinr_db") for key in ("least_snr_db", "most_snr_db"))
    if getattr(group, "doppler", None) is not None:
        yield from ((key, "beside doppler") for key in ("least_doppler", "least_loss_db", "most_loss_db"))
    elif group.least_loss_db is not None:
        yield "least_doppler", "beside least_loss_db"


def _idle(scene: Scene, given: Mapping[str, Any]) -> Iterator[tuple[str, Any, str, str]]:
    """The keys that this scene does without: the name of their section, that section, the key or '*', and when."""
    for model in ("terrain", "synthetic"):
        if scene.model != model:
            yield model, getattr(scene, model), "*", f"without model: {model}"
    for key, motion in (("wind_speed", "billingsley"), ("velocity_spread", "gaussian")):
        if scene.clutter.motion != motion:
            yield "clutter", scene.clutter, key, f"without motion: {motion}"
    for key, shapes in (("bandwidth", ("chirp", "sinc")), ("samples", ("chirp",)), ("edge_db", ("sinc",))):
        if scene.pulse.shape not in shapes:
            yield "pulse", scene.pulse, key, f"without shape: {' or '.join(shapes)}"
    if scene.model == "synthetic":
        unused = {"clutter": "power_db motion wind_speed", "radar": "sample_rate range_start"}
        unused["array"] = "elements_per_channel element_spacing transmit_elements backlobe_db"
        if not (scene.movers or scene.random_movers.count or scene.roads):
            unused["radar"] += " frequency prf speed crab"
            if not (scene.jammers or scene.discretes or scene.targets):
                unused |= {"array": "*", "jitter": "*"}
        for name, keys in unused.items():
            yield from ((name, getattr(scene, name), key, "with model: synthetic") for key in keys.split())
    if "count" not in (given.get("random_movers") or {}):
        yield "random_movers", scene.random_movers, "*", "without a count"
    groups = {"random_movers": scene.random_movers} | {f"roads[{at}]": road for at, road in enumerate(scene.roads)}
    for name, group in groups.items():
        yield from ((name, group, key, when) for key, when in _idle_in_group(group))


def _built(given: Mapping[str, Any] | None, warn: Callable[[str], None]) -> Scene:
    """A key at its default draws no warning, since a result's config spells all of them out."""
    scene, idle = build(Scene, given, "scene"), defaultdict[str, list[str]](list)
    for name, section, wanted, when in _idle(scene, given or {}):
        for key, declared in options_of(section).items():
            if wanted in ("*", key) and getattr(section, key) != declared.default:
                idle[when].append(f"scene.{name}.{key}")
    for when, keys in idle.items():
        warn(f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect {when}.")
    return scene


def resolve_scene(
    given: Mapping[str, Any] | str | PathLike[str] | None = None,
    warn: Callable[[str], None] = lambda _: None,
    seed: int = 0,
    range_bins: int | None = None,
) -> Scene:
    """Check a scene's keys, or those in a YAML file or a shipped scene, and fill in the defaults.

    The scene `random` is drawn from the `seed`, to fill `range_bins` if those are given.
    """
    if given == RANDOM and not Path(RANDOM).is_file():
        return _built(random_scene(seed, range_bins), warn)
    if not isinstance(given, str | PathLike):
        return _built(given, warn)
    path = _file_of(fspath(given))
    content = read_yaml(path)
    if not content.get("scene", content):
        warn(f"{path} sets no key of a scene, so the defaults apply.")
    if "scene" in content:
        for key in sorted(content.keys() - {"scene"}):
            place = "Indent it under that" if key in Scene.__dataclass_fields__ else "Only `--config` reads other keys"
            warn(f"{path}: '{key}' stands beside 'scene:', and has no effect. {place}.")
    with naming_file(path):
        return _built(content.get("scene", content), warn)
