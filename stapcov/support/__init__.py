"""Errors, option syntax, the machine's limits and linear algebra. Nothing here knows of radar."""
