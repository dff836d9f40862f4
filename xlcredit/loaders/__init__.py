"""Turns tables into loans, histories, settings, models and applicants, and locates every problem."""
