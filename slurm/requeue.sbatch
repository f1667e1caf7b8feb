#!/usr/bin/env bash
# A study that may outlast the time limit. It stops two minutes before that, goes back into the queue, and resumes.
#     sbatch --ntasks 64 slurm/requeue.sbatch simulate my-case -o out
#SBATCH --job-name=hpcstoch-long
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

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
most_restarts=20
warned=0
# A requeued job numbers its steps from 0 again, and MPICH fails to start on the shared memory that a killed step of
# the same number left. So each restart uses up the numbers of the runs before it.
for _ in $(seq "${SLURM_RESTART_COUNT:-0}"); do srun --ntasks=1 --nodes=1 --mpi=none true; done
srun --kill-on-bad-exit=1 "$hpcstoch" "$@" --resume &
step=$!
trap 'warned=1; kill -USR1 "$step"' USR1

# A signal ends `wait` early, so ask again for srun's own status.
while kill -0 "$step" 2>/dev/null; do wait "$step"; done
wait "$step"
status=$?

# After the warning any failure counts as a stop, since srun may report a rank that it killed instead of the 75.
if ((status == 75 || (warned && status != 0))) && ((${SLURM_RESTART_COUNT:-0} < most_restarts)); then
    # The last task of an array has the number of the whole array, so ask for this task's own name, such as 12_3.
    name=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format='%A %i' | sed -n "s/^$SLURM_JOB_ID //p")
    scontrol requeue "${name:-${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}}"
fi
exit "$status"
