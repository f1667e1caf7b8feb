"""Periodic autoregressive inflow models, PAR(p) and PAR(p)-A: fitting, checking and running them."""
