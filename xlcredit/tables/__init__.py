"""Turns files and cell ranges into typed columns. It knows formats, numbers and dates, and no credit rule."""
