"""The steps that read a bank's loan export, and account for whatever they leave unread."""
