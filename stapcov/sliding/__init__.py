"""A window that slides over a cube: an estimate for each block of range bins, as the tasks of a job."""
