"""The questions that are asked of sequences of flows. `analysis` says what one must provide, and `table` lists them."""
