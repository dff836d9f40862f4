"""Reads what the migration, cycle and LGD models are fitted to, and the models themselves."""
