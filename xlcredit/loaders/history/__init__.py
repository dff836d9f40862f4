"""Reads a history of grades or arrears. `reader` is the way in."""
