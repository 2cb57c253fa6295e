"""Readers for the files that people import: places, zones and maps."""
