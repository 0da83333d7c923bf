# A short stretch of terrain with five slow movers, and six vehicles on a road, for the README and the tutorials.
scene:
  model: terrain
  channels: 8
  pulses: 24
  range_bins: 480
  noise_power_db: 0
  radar: {frequency: 1.25GHz, prf: 2780, speed: 100, crab: 8, sample_rate: 6MHz, range_start: 12km}
  array: {elements_per_channel: 1, transmit_elements: 8, gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 30, motion: gaussian, velocity_spread: 0.667}
  terrain: {altitude: 3km, patch_bins: 12, patch_degrees: 4, scatterers: 10, scatterer_db: 20}
  random_movers: {count: 5, least_sinr_db: 16, most_sinr_db: 28, least_loss_db: 3, most_loss_db: 9}
  roads:
    - {count: 6, step: 6, least_sinr_db: 16, most_sinr_db: 28, least_loss_db: 0, most_loss_db: 1}
