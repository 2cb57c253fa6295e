"""The size of the Earth."""

METRES_PER_DEGREE = 111_195.0
"""Of latitude, on a sphere of the Earth's mean radius. It is good to 0.6% anywhere."""
