"""Predictive flows: a generator's years, changed to allow for all that a short record leaves unknown of the river."""
