"""A simulated haulage system that drives a running service from outside."""
