"""The rules that span aggregates. Each reads the site and emits events."""

RULES_VERSION = 2
"""The version of the dispatch rules. Each commit records it, and is judged by it.

Version 1 knew no outlines, and chose who goes next in other ways.
"""
