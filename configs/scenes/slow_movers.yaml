# Terrain with 20 slow movers: clutter costs even the ideal detector 3 to 9 dB on each.
scene:
  model: terrain
  channels: 8
  pulses: 24
  range_bins: 900
  noise_power_db: 0
  # The ridge spans 0.6 of the PRF, and the bins are 25 m long.
  radar: {frequency: 1.25e9, prf: 2780, speed: 100, crab: 8, sample_rate: 6e6, range_start: 12000}
  array: {elements_per_channel: 1, transmit_elements: 8, gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 30, motion: gaussian, velocity_spread: 0.667}  # 0.002 cycles a pulse
  terrain: {altitude: 3000, patch_bins: 12, patch_degrees: 4, scatterers: 20, scatterer_db: 20}
  random_movers: {count: 20, least_sinr_db: 16, most_sinr_db: 28, least_loss_db: 3, most_loss_db: 9}
