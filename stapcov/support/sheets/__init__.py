"""The steps by which `csvfile.py` reads a table: its records, its headings, its rows and its numbers."""
