"""Importing a file: a worker plans what it does to the site, and the dispatcher applies that."""
