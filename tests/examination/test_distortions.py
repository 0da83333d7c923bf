import numpy as np
import pytest
from receivers import Ground, unbalanced
from stretches import examination_of

PHASES = np.exp(0.1j * np.random.default_rng(0).standard_normal((16, 1)))


@pytest.mark.parametrize(
    "receiver",
    [
        lambda cube: cube * np.array([1, 1, 1e-3, 1, 1, 1, 1, 1])[:, None, None],
        lambda cube: cube[[0, 1, 2, 2, 4, 5, 6, 7]],
        lambda cube: cube - cube.mean(axis=1, keepdims=True),
        lambda cube: cube - np.roll(cube, 1, axis=1),
        lambda cube: np.diff(cube, axis=1, prepend=0),
        lambda cube: np.diff(cube, axis=1),
        lambda cube: np.diff(cube, 2, axis=1),
        lambda cube: unbalanced(cube, 2, 15),
        lambda cube: cube * PHASES,
    ],
)
def test_a_findings_distortion_does_to_an_echo_what_the_receiver_did(receiver):
    ground = Ground(0)
    cube = receiver(ground.cube(slope=0.02))
    finding = examination_of(cube).findings[0]
    echo = ground.steer(0.13, 20)[..., None]
    expected = receiver(echo)
    distorted = finding.distortion(echo[:, 16 - cube.shape[1] :], 0.13, np.array([100]))
    # One gain and phase for the whole echo cannot be told from the samples.
    gain = np.vdot(distorted, expected) / np.vdot(distorted, distorted)
    assert abs(gain) == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(gain * distorted, expected, rtol=0.08)
