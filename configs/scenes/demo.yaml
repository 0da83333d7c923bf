# The simulated cube in sample_data/: a small array over strong clutter, with two targets.
#   stapcov simulate --config configs/scenes/demo.yaml -o sample_data/cube.h5
scene:
  channels: 4
  pulses: 16
  range_bins: 600
  clutter: {power_db: 15}
  targets:
    - {range_bin: 120, azimuth: 0, doppler: 0.3, power_db: 5}
    - {range_bin: 450, azimuth: 18, doppler: -0.25, power_db: 3}
