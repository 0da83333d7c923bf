"""The state of a recording: its defects, and the remedies that a search applies. It knows no file or job."""
