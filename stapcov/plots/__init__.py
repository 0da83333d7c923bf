"""Figures of results. matplotlib is optional, and is imported only to draw."""
