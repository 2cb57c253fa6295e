"""Checking, saving and reading the map, in a worker process."""
