# Four channels of the paper's scene: weak, wide clutter.
scene:
  channels: 4
