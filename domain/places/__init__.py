"""Spots and queues, and the chains that join them."""
