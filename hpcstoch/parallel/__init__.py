"""Ranks. Rank 0 runs a study as plain serial code and hands its blocks to the one runner; other ranks serve it."""
