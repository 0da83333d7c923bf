"""The radar: its geometry, calibration and resolution; its platform and navigation; and how weights are scored."""
