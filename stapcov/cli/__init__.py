"""The command line. These modules import NumPy only inside functions, so that --help is quick."""
