"""The incident report: what the log holds about one truck or place over a period."""
