"""`evaluate`: a user's own model of a water system, run over the ensemble."""
