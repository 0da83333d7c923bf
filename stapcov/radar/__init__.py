"""Radar mathematics: steering vectors, scenes, scores, detection and the bound."""
