"""Carrying out independent tasks, and resuming them. Nothing here knows a command."""
