"""Droughts of streamflow and of energy, and how often they return (Akıntuğ, 2006)."""
