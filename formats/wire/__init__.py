"""Open-Autonomy messages: read generously, written in one form."""
