"""`outlook`: the coming months from the river's present state, and a reservoir's chances in them."""
