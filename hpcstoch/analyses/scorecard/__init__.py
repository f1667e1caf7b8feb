"""The scorecard: how well sequences as long as the record keep each of its statistics."""
