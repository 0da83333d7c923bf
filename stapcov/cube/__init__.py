"""Datacubes: from a file of any supported kind to lazily read snapshots."""
