"""Readers for the files that people import: places, zones, roads and maps."""
