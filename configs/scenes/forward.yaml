# An array across the track. From 3.3 to 10 km its ridge moves by 0.4 cycles a pulse.
scene:
  model: terrain
  channels: 8
  pulses: 24
  range_bins: 900
  noise_power_db: 0
  radar: {frequency: 1.25e9, prf: 1042, speed: 100, crab: 90, sample_rate: 20.1e6, range_start: 3300}
  array: {elements_per_channel: 1, transmit_elements: 8, backlobe_db: -60, gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 30, motion: gaussian, velocity_spread: 0.25}
  terrain: {altitude: 3000, patch_bins: 12, patch_degrees: 4, scatterers: 20, scatterer_db: 20}
  random_movers: {count: 20, least_sinr_db: 16, most_sinr_db: 28, least_loss_db: 0, most_loss_db: 1}
