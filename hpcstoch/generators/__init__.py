"""The ways to make sequences of flows. `source` says what one must provide, and `table` lists the frameworks."""
