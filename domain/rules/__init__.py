"""The rules that span aggregates. Each reads the site and emits events."""
