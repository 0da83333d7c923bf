# A ridge whose pulses differ in time, gain and phase, so that the clutter is not stationary.
scene:
  channels: 4
  noise_power_db: 0
  radar: {frequency: 450e6, prf: 300, speed: 50}
  array: {elements_per_channel: 1, transmit_elements: 4}
  clutter: {power_db: 30, motion: gaussian, velocity_spread: 0.2}
  jitter: {timing: 0.1, gain_db: 2, phase: 20}
