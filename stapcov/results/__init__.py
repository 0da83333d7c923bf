"""Results in memory and in files: their formats and tables, what they give cause to doubt, and safe writing."""
