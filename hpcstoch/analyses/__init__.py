"""The models that turn traces into figures. `model` says what one must provide."""
