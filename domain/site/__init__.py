"""The Site, which holds every aggregate and is the boundary of consistency."""
