from pathlib import Path

import pytest
from helpers import SCENES

import stapcov
from stapcov.scenes.resolving import resolve_scene


@pytest.mark.parametrize("path", sorted(SCENES.iterdir()), ids=lambda path: path.stem)
def test_a_shipped_scene_goes_by_its_name(path):
    assert resolve_scene(path.stem) == resolve_scene(path)


def test_a_file_of_that_name_wins_and_a_wrong_name_lists_the_right_ones(cli):
    Path("ridge").write_text("channels: 2\npulses: 3"), Path("ward").mkdir()
    assert stapcov.simulate("ridge", range_bins=5).shape == (2, 3, 5) and resolve_scene("ward").channels == 18
    assert "Did you mean 'road'" in cli("simulate --scene raod", status=1).err


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 8)}]\n" for n in range(1, 11))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2000))


@pytest.mark.parametrize("flag", ["--config", "--scene"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ALIASES, "200,000 values"),
        (CHAIN, "20 levels"),
        ("scene: " + "[" * 100_000, "20 levels"),
        ("scene: &a {radar: *a}", "20 levels"),
        ("#" * 2_000_001, "2 MB"),
        ("scene: {model: terrain, terrain: {patch_bins: 1e7}}", "patch_bins must be a number from 0.001 to 5000"),
        ("scene: {model: terrain, terrain: {patch_degrees: 1e7}}", "patch_degrees"),
        ("scene: {model: terrain, terrain: {scatterers: 1000000000}}", "scatterers"),
    ],
    ids=range(8),
)
def test_a_file_past_a_limit_is_refused_by_name(flag, text, words, cli):
    Path("a.yaml").write_text(text)
    assert words in cli("simulate", flag, "a.yaml", status=2).err


def test_aliases_within_the_limit_work(cli):
    Path("a.yaml").write_text("scene:\n  jammers: [&one {azimuth: 5, power_db: 9}, *one, {<<: *one, azimuth: 7}]")
    assert [each.azimuth for each in resolve_scene("a.yaml").jammers] == [5, 5, 7]


SMALL = "scene:\n  channels: 2\n  pulses: 4\n  range_bins: 60\n"


@pytest.mark.parametrize("command", ["simulate", "sweep --trials 1 --K 4", "pd --snr 9 --trials 1"])
@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("clutter: {power_db: 40}", "'clutter' stands beside 'scene:'"),
        ("seed: 4", "'seed' stands beside"),
        ("  terrain: {spread_db: 2}", "scene.terrain.spread_db has no effect without model: terrain"),
        ("  synthetic: {spikes: 2}", "scene.synthetic.spikes"),
        ("  clutter: {velocity_spread: 2}", "without motion: gaussian"),
        ("  random_movers: {within: 2}", "without a count"),
        ("  roads: [{count: 2, doppler: 0.2, least_doppler: 0.3}]", "scene.roads[0].least_doppler"),
        ("  model: synthetic\n  synthetic: {spikes: 1}\n  clutter: {power_db: 3}", "scene.clutter.power_db"),
    ],
)
def test_a_key_with_no_effect_is_named(command, more, words, cli):
    Path("a.yaml").write_text(SMALL + more)
    assert words in cli(command, "--scene a.yaml").err


def test_an_empty_scene_is_told(cli):
    Path("a.yaml").touch()
    assert "sets no key" in cli("simulate --scene a.yaml --range-bins 1").err


def test_python_hears_of_it_too_and_the_shipped_scenes_have_none():
    assert "no effect" in stapcov.simulate({"channels": 1, "terrain": {"water": 0}}, range_bins=2).warnings[0]
    for path in SCENES.iterdir():
        resolve_scene(resolve_scene(path, pytest.fail).as_config(), pytest.fail)


@pytest.mark.parametrize("flag", ["--pfa 0.1", "--guard 5", "--noise-power 2", "--truth-order interleaved"])
def test_so_is_a_flag(flag, cli):
    assert f"{flag.split()[0]} has no effect" in cli("sweep --trials 1 --K 4 --pulses 0:2", flag).err
