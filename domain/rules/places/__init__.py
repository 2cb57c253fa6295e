"""Rules for creating, changing, deleting and publishing places."""
