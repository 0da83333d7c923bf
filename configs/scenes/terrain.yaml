# Patchy ground with lakes and strong scatterers, seen through mismatched channels, and 60 movers.
scene:
  model: terrain
  channels: 8
  pulses: 24
  range_bins: 1500
  noise_power_db: 0
  radar: {frequency: 1.25e9, prf: 1700, speed: 100, sample_rate: 5e6, range_start: 20000}
  array: {elements_per_channel: 1, transmit_elements: 8, gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 30}
  terrain: {altitude: 3000}
  random_movers: {count: 60}
