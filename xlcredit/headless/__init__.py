"""Calculating a workbook without Excel. Macros never run, and links are never followed."""

from xlcredit.headless._calculate import calculate, calculate_file
from xlcredit.headless._calculation import Calculation, ErrorCell

__all__ = ["Calculation", "ErrorCell", "calculate", "calculate_file"]
