"""`regimes`: whether annual flows have wet and dry regimes, how long those last, and how sure that is."""
