# A short stretch of terrain with eight movers, for the README and the tutorial.
scene:
  model: terrain
  channels: 8
  pulses: 24
  range_bins: 480
  noise_power_db: 0
  structure_seed: 3
  radar: {frequency: 1.25e9, prf: 1700, speed: 100, sample_rate: 5e6, range_start: 20000}
  array: {elements_per_channel: 1, transmit_elements: 8, gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 30}
  terrain: {altitude: 3000, scatterers: 12}
  random_movers: {count: 8, least_doppler: 0.1}
