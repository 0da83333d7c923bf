# Raw chirped returns of the paper's radar over terrain, at 8 x 32: a mover of 70 dB among seven weak ones.
scene:
  model: terrain
  channels: 8
  pulses: 32
  range_bins: 500
  noise_power_db: 0
  pulse: {shape: chirp, bandwidth: 4MHz, samples: 40}
  array: {gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 25}
  movers:
    - {range_bin: 230.4, azimuth: 0.3, speed: 21, bearing: 180, snr_db: 70}
    - {range_bin: 61.7, azimuth: -0.6, speed: 6, bearing: 10, snr_db: 22}
    - {range_bin: 128.2, azimuth: 0.8, speed: 13, bearing: 200, snr_db: 25}
    - {range_bin: 205.9, azimuth: -0.2, speed: 9, bearing: 150, snr_db: 23}
    - {range_bin: 247.3, azimuth: 0.5, speed: 5, bearing: 0, snr_db: 21}
    - {range_bin: 310.5, azimuth: -0.9, speed: 27, bearing: 30, snr_db: 26}
    - {range_bin: 372.1, azimuth: 0.1, speed: 12, bearing: 340, snr_db: 20}
    - {range_bin: 430.8, azimuth: 0.6, speed: 24, bearing: 170, snr_db: 24}
