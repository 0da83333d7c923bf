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
