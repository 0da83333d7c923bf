# Four channels of the paper's scene, with clutter whose sidelobes cover the noise everywhere.
scene:
  channels: 4
  clutter: {power_db: 30}
