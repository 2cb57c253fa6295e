"""Bytes to values and back: wire messages, site files, the map document, JSON text, times."""
