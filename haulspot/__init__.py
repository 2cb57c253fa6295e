"""The command line, its settings, and the wiring of the service."""
