#!/usr/bin/env bash
# One study. The arguments are hpcstoch's, and sbatch's own flags override the lines below:
#     sbatch --ntasks 64 slurm/study.sbatch simulate my-case -o out
# No tasks or memory are set here, since sbatch lets such lines win over, or clash with, other ways to ask for them.
# The job inherits your environment, so load your MPI module and activate hpcstoch's first.
#SBATCH --job-name=hpcstoch
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
set -euo pipefail

# After sbatch --export=NONE, srun would drop the environment too, and the PATH is that of a fresh login.
export SLURM_EXPORT_ENV=ALL
hpcstoch=${HPCSTOCH:-hpcstoch}
if [ -z "${HPCSTOCH:-}" ] && ! command -v hpcstoch >/dev/null; then
    script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\(.*\.sbatch\)\( .*\)\?$/\1/p' | tail -n 1) || true
    for folder in "$SLURM_SUBMIT_DIR" "$(dirname "$script")/.."; do
        if [ -x "$folder/.venv/bin/hpcstoch" ]; then hpcstoch=$folder/.venv/bin/hpcstoch && break; fi
    done
fi
if ! command -v "$hpcstoch" >/dev/null; then
    echo "error: $hpcstoch was not found; activate its environment, or give sbatch --export=HPCSTOCH=/path/to/hpcstoch" >&2
    exit 127
fi

# The mpich wheel needs pmi2. For a site's own MPI, set SLURM_MPI_TYPE to what `srun --mpi=list` and its docs say.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
exec srun --kill-on-bad-exit=1 "$hpcstoch" "$@"
