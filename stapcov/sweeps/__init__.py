"""The parts of a sweep: its truth, its draws, its metrics and its trials."""
