#!/usr/bin/env bash
# One study. The arguments are hpcstoch's, and sbatch's own flags override the lines below:
#     sbatch --ntasks 64 slurm/study.sbatch simulate my-case -o out --sharded
# The job inherits your environment, so load your MPI module and activate hpcstoch's first.
#SBATCH --job-name=hpcstoch
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
set -euo pipefail

# The mpich wheel needs pmi2. For a site's own MPI, set SLURM_MPI_TYPE to what `srun --mpi=list` and its docs say.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
exec srun --kill-on-bad-exit=1 hpcstoch "$@"
