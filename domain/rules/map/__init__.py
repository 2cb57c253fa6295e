"""Rules for saving the map, and for the primary queues that follow from it."""
