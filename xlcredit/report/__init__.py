"""Runs the month-end job, draws its finished figures, and seals and verifies the workbook."""
