#!/usr/bin/env bash
# A weak-scaling sweep: a mesh that grows with the ranks, up to the job's tasks.
# Its arguments are options of `scripts/scaling.py weak`.
#SBATCH --job-name=weak-scaling
#SBATCH --ntasks=64
#SBATCH --time=1:00:00
#SBATCH --exclusive
#SBATCH --no-requeue
#SBATCH --output=%x-%j.log
set -euo pipefail
# shellcheck source=slurm/job.sh
source "${ALFVEN_ROOT:?submit this file with slurm/submit.sh}/slurm/job.sh"

"$ALFVEN_PYTHON" "$ALFVEN_ROOT/scripts/scaling.py" weak --output "results/weak-$SLURM_JOB_ID" "$@"
