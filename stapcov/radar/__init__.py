"""The radar: its geometry and platform, how flags describe them, steering vectors, SCNR and the bound."""
