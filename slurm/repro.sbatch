#!/usr/bin/env bash
# Run a study on one rank, on two and on all, and compare the results. Leave -o out: they go to repro-JOBID.
#     sbatch --ntasks 64 slurm/repro.sbatch simulate my-case
#SBATCH --job-name=hpcstoch-repro
#SBATCH --time=01:00:00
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

export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
results=repro-$SLURM_JOB_ID
# SLURM_NTASKS is not set for every way of asking for tasks, so srun is asked how many it would start.
tasks=$(srun --mpi=none echo | wc -l)
for ranks in $(printf '%s\n' 1 2 "$tasks" | sort -nu); do
    nodes=$((ranks < SLURM_JOB_NUM_NODES ? ranks : SLURM_JOB_NUM_NODES))
    layout=(--ntasks="$ranks" --nodes="$nodes")
    if ((ranks == tasks)); then layout=(); elif ((ranks > tasks)); then layout+=(--overcommit); fi
    srun --kill-on-bad-exit=1 "${layout[@]}" "$hpcstoch" "$@" -o "$results/ranks-$ranks"
    "$hpcstoch" compare "$results/ranks-1" "$results/ranks-$ranks"
done
