"""The bench for any detector: lists and truths, injected movers, and the trials of `pd`."""
