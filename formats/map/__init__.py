"""The map document: reading and checking it, its geometry, and routes over it."""
