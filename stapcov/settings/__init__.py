"""What each command can be told. These modules load no NumPy, so that --help is quick."""
