"""Who gets which place, and when a place is free again."""
