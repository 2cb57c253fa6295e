"""Tables as people keep them: headers, the notes in them, cells and positions."""
