"""The rules that span aggregates. Each reads the site and emits events."""

RULES = 2
"""The edition of the dispatch rules. Each commit records it, and is judged by it.

Edition 1 knew no outlines, and chose who goes next in other ways.
"""
