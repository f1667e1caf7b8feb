"""`drought`: how often a drought as bad as the worst on record comes back, and how much that depends on the model."""
