#!/usr/bin/env bash
# A sweep over a case's keys. Its arguments are those of `alfven sweep`: the case, --vary and so on.
# With --array=0-N, each task runs one of the N + 1 points from the case's own initial state. Without it, the job runs them in turn.
#SBATCH --job-name=sweep
#SBATCH --ntasks=16
#SBATCH --time=1:00:00
#SBATCH --requeue
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append
set -euo pipefail
# shellcheck source=slurm/job.sh
source "${ALFVEN_ROOT:?submit this file with slurm/submit.sh}/slurm/job.sh"

until_done sweep ${SLURM_ARRAY_TASK_ID:+"--point=$SLURM_ARRAY_TASK_ID"} "$@"
