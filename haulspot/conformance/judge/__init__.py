"""Judges a haulage system by its messages. It imports nothing of the service."""
