"""The work of each command as independent tasks, and the runner that carries them out."""
