"""Fits the migration, cycle and LGD models from files or DataFrames, and writes their workbooks."""
