"""Reads a bank's loan export step by step, and accounts for whatever is left unread."""
