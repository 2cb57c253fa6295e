"""A truck's way from the end of the haul road to a spot."""
