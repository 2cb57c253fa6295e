"""Rules for rolling zones out to trucks, and for what exclusions mean to dispatch."""
