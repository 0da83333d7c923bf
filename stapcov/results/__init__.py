"""Result files: their formats, safe writing, merging and figures."""
