"""From the files of a flight to the job of `track`, and tracks against a truth."""
