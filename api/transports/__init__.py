"""Thin adapters between a transport and `api.session`."""
