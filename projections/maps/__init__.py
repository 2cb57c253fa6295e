"""The map as it is read: its revisions folded from the log, and its graphs ready to route."""
