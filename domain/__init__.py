"""The rules of the site: commands, events, state and decisions. No I/O, clock or randomness."""
