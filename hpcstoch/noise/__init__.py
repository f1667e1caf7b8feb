"""Standard noise: seeds, sampling methods, spatial correlation, the opening tree and the forward samplers."""
