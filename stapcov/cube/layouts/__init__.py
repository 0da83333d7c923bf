"""From a file's named arrays to the cube among them."""
