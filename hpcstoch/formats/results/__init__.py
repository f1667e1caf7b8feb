"""Writing a result, reading it back, and comparing two."""
