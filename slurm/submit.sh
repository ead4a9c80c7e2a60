#!/usr/bin/env bash
# Submits a job file with the settings of site.sh.
set -euo pipefail

if [ $# -eq 0 ] || [ "$1" = --help ] || [ "$1" = -h ]; then
    echo "usage: $0 [SBATCH_OPTION...] JOB_FILE [ARGUMENT...]"
    echo "example: $0 --ntasks=128 --time=8:00:00 slurm/cavity.sbatch --set time.end=10"
    exit $(($# == 0 ? 2 : 0))
fi

# SLURM runs a copy of the job file, which could not find this folder by itself.
ALFVEN_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
export ALFVEN_ROOT
# shellcheck source=slurm/site.sh
source "$ALFVEN_ROOT/slurm/site.sh"

if ! command -v sbatch >/dev/null; then
    echo "error: there is no sbatch here. Submit from a login node of the cluster" >&2
    exit 2
fi
if ! command -v "$ALFVEN" >/dev/null; then
    echo "error: there is no program $ALFVEN. Run 'cargo build --release', or set ALFVEN in slurm/site.sh" >&2
    exit 2
fi

read -ra options <<<"$ALFVEN_SBATCH_OPTIONS"
exec sbatch --export=ALL \
    ${ALFVEN_ACCOUNT:+"--account=$ALFVEN_ACCOUNT"} \
    ${ALFVEN_PARTITION:+"--partition=$ALFVEN_PARTITION"} \
    ${ALFVEN_QOS:+"--qos=$ALFVEN_QOS"} \
    ${options[@]+"${options[@]}"} "$@"
