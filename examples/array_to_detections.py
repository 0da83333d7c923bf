"""From an array in memory to a list of detections.

python examples/array_to_detections.py
"""

import numpy as np

import stapcov

# Stands in for your own data: noise, a jammer at 30 degrees, and a weak target in range bin 150.
rng = np.random.default_rng(0)
bins, pulses, channels = 300, 16, 4


def noise(*shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def across_the_array(azimuth):
    return np.exp(1j * np.pi * np.sin(np.radians(azimuth)) * np.arange(channels))


samples = noise(bins, pulses, channels) + 100 * noise(bins, pulses, 1) * across_the_array(30)
samples[150] += np.outer(np.exp(2j * np.pi * 0.25 * np.arange(pulses)), across_the_array(0))

cube = stapcov.open_cube(samples, axes="range,pulse,channel", channel_spacing=0.5)
result = stapcov.detect(cube, estimator="auto", K=32, block=8, azimuth="-45:45:15", pfa=1e-7, progress=True)

for warning in result.warnings:
    print("Warning:", warning)
for row in result.table():
    print("bin {range_bin}, Doppler {doppler:g}, azimuth {azimuth:g}: {statistic_db:.1f} dB".format_map(row))
