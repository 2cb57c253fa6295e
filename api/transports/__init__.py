"""Thin adapters between a transport and `service.conversation`."""
