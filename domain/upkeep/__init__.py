"""The site as a whole: its settings, its clock, restores, and the record of refusals."""
