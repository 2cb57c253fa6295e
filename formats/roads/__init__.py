"""Road centre lines and areas: from features to a map, and from a map back to them."""
