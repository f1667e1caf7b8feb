"""The coming months' flows, from the river's present state."""
