# The ground of slow_movers.yaml, with a vehicle in every third bin for 4.5 km.
scene:
  model: terrain
  channels: 8
  pulses: 24
  range_bins: 900
  noise_power_db: 0
  radar: {frequency: 1.25e9, prf: 2780, speed: 100, crab: 8, sample_rate: 6e6, range_start: 12000}
  array: {elements_per_channel: 1, transmit_elements: 8, gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 30, motion: gaussian, velocity_spread: 0.667}
  terrain: {altitude: 3000, patch_bins: 12, patch_degrees: 4, scatterers: 20, scatterer_db: 20}
  roads:
    - {count: 60, step: 3, least_sinr_db: 16, most_sinr_db: 28, least_loss_db: 0, most_loss_db: 1}
