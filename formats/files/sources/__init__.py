"""One reader for each format, from its bytes to layers of shapes or sheets of cells."""
