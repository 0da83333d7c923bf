# The ridge, bent by crab and seen through mismatched channels.
scene:
  channels: 4
  noise_power_db: 0
  radar: {frequency: 450e6, prf: 300, speed: 50, crab: 10}
  array: {elements_per_channel: 1, transmit_elements: 4, gain_error_db: 0.5, phase_error: 3}
  clutter: {power_db: 40, motion: gaussian, velocity_spread: 0.2}
