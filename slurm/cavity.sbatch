#!/usr/bin/env bash
# The lid-driven cavity on 64 ranks. The job requeues itself until the run is done.
# Its arguments are options of `alfven run`, such as --output and --set.
#SBATCH --job-name=cavity
#SBATCH --ntasks=64
#SBATCH --time=1:00:00
#SBATCH --requeue
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append
set -euo pipefail
# shellcheck source=slurm/job.sh
source "${ALFVEN_ROOT:?submit this file with slurm/submit.sh}/slurm/job.sh"

run_until_done cavity "$@"
