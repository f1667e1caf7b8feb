"""Streams, elementary functions and small linear algebra that give the same bits on every processor."""
