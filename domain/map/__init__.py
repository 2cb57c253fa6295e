"""The site map: its document, revisions and routes."""
