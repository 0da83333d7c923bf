"""From bytes to named arrays: one reader a file format."""
