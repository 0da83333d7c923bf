"""Linear prediction along the pulses, and judging its models on held-out snapshots."""
