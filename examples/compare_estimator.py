"""Compare an estimator of your own with stapcov's on a simulated scene, and draw the comparison.

    python examples/compare_estimator.py

The same function works from a shell: stapcov sweep -e auto -e examples/compare_estimator.py:forward_backward
"""

import numpy as np

import stapcov

SCENE = {
    "channels": 4,
    "pulses": 16,
    "radar": {"frequency": 450e6, "prf": 300, "speed": 50},
    "array": {"elements_per_channel": 1, "transmit_elements": 4},
    "clutter": {"power_db": 30},
}


def forward_backward(X, channels, load=1e-3):
    """S averaged with its mirror image, which doubles the snapshots of a uniform array, and then loaded."""
    S = X @ X.conj().T / X.shape[1]
    return (S + S[::-1, ::-1].conj()) / 2 + load * S.diagonal().real.mean() * np.eye(len(S))


if __name__ == "__main__":
    result = stapcov.sweep(scene=SCENE, K="8..128", trials=10, estimator=[forward_backward, "diagonal-loading", "auto"])
    for row in result.table():
        if row["K"] in (8, 32, 128):
            print(f"{row['estimator']:>18}  K = {row['K']:3}  {row['scnr_db']:6.2f} dB")
    stapcov.plot(result, figure="K", output="compare_estimator.png")
    print("Wrote compare_estimator.png")
