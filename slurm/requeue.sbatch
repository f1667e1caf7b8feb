#!/usr/bin/env bash
# A study that may outlast the time limit. It stops two minutes before that, goes back into the queue, and resumes.
#     sbatch --ntasks 64 slurm/requeue.sbatch simulate my-case -o out --sharded
#SBATCH --job-name=hpcstoch-long
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
most_restarts=20
warned=0
# A requeued job numbers its steps from 0 again, and MPICH fails to start on the shared memory that a killed step of
# the same number left. So each restart uses up the numbers of the runs before it.
for _ in $(seq "${SLURM_RESTART_COUNT:-0}"); do srun --ntasks=1 --nodes=1 --mpi=none true; done
srun --kill-on-bad-exit=1 hpcstoch "$@" --resume &
step=$!
trap 'warned=1; kill -USR1 "$step"' USR1

# A signal ends `wait` early, so ask again for srun's own status.
while kill -0 "$step" 2>/dev/null; do wait "$step"; done
wait "$step"
status=$?

# After the warning any failure counts as a stop, since srun may report a rank that it killed instead of the 75.
if ((status == 75 || (warned && status != 0))) && ((${SLURM_RESTART_COUNT:-0} < most_restarts)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
