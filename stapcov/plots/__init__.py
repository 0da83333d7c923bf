"""Figures of results. Only `figures.draw` imports matplotlib, which is optional."""
