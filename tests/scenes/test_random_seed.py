from stapcov.scenes.random_radar import random_scene


def test_a_seed_keeps_its_radar():
    """The manual's figures name seeds. The last mover is drawn last, so any change in the draws shows in it."""
    last_mover = {"range_bin": 111.1, "azimuth": 0.936, "speed": 10.02, "bearing": -17.9, "snr_db": 20.9}
    assert random_scene(3)["movers"][-1] == last_mover
