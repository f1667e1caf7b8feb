"""Models of annual flows: Markov switching and AR(1), each with the uncertainty of its parameters (Akıntuğ, 2006)."""
