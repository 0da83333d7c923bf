# Strong, narrow clutter: the platform moves half an element a pulse, so the ridge has slope 1.
scene:
  channels: 4
  noise_power_db: 0
  radar: {frequency: 450e6, prf: 300, speed: 50}
  array: {elements_per_channel: 1, transmit_elements: 4}
  clutter: {power_db: 40, motion: gaussian, velocity_spread: 0.2}
