"""From snapshots to a list of targets. Arrays and a Geometry go in: nothing here knows a file, a flag or a job."""
