"""The command line. It imports the studies late, so that `--help` loads neither MPI nor Numba."""
