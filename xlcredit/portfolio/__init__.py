"""A loan book and its rules. This package knows no file and no cell."""
