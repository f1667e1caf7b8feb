"""Cobre case directories, in the layout of versions up to 0.9 and in that of 0.18."""
