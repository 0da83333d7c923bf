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
