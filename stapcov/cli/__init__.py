"""The command line: flags to settings, a call of the command, and the console. Nothing here loads NumPy."""
