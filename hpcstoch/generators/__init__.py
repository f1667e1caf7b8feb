"""The ways to make sequences of flows. `generator` says what one must provide, and `table` lists them."""
