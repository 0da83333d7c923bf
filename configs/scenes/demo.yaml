# The simulated cube in sample_data/: a small array over a clutter ridge, with two targets.
#   stapcov simulate --config configs/scenes/demo.yaml -o sample_data/cube.h5
scene:
  channels: 4
  pulses: 16
  range_bins: 600
  radar: {frequency: 450e6, prf: 300, speed: 50}
  array: {elements_per_channel: 1, transmit_elements: 4}
  clutter: {power_db: 15, motion: gaussian, velocity_spread: 0.5}
  targets:
    - {range_bin: 120, azimuth: 0, doppler: 0.3, power_db: 4}
    - {range_bin: 450, azimuth: 18, doppler: -0.25, power_db: 2}
