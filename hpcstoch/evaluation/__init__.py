"""Running a user's own model of a water system over traces. It needs no kernels, so a helper imports it quickly."""
