"""What all studies share: their options and inputs, a run and its manifest, checkpoints and large outputs."""
