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

# Notes the job's size from those sbatch options that come before the job file.
nodes='' per_node='' tasks=''
read_size() {
    local earlier=$nodes/$per_node given=''
    while [ $# -gt 0 ] && ! { [ -f "$1" ] && [ "$(head -c 2 -- "$1" | tr -d '\0')" = '#!' ]; }; do
        case $1 in
        -N | --nodes) nodes=${2:-} ;;
        -N*) nodes=${1#-N} ;;
        --nodes=*) nodes=${1#*=} ;;
        --ntasks-per-node | --tasks-per-node) per_node=${2:-} ;;
        --ntasks-per-node=* | --tasks-per-node=*) per_node=${1#*=} ;;
        -n* | --ntasks | --ntasks=*) given=yes ;;
        esac
        shift
    done
    [ -z "$given" ] && [ "$earlier" = "$nodes/$per_node" ] || tasks=$given
}

read -ra options <<<"$ALFVEN_SBATCH_OPTIONS"
read_size ${options[@]+"${options[@]}"}
read_size "$@"
# The job file's own --ntasks would prevail over these two.
if [ -n "$nodes" ] && [ -n "$per_node" ] && [ -z "$tasks" ]; then
    if [[ ! $nodes =~ ^[0-9]+$ || ! $per_node =~ ^[0-9]+$ ]]; then
        echo "error: --nodes=$nodes with --ntasks-per-node=$per_node is no definite number of ranks. Give one whole number for each, or add --ntasks" >&2
        exit 2
    fi
    options+=("--ntasks=$((10#$nodes * 10#$per_node))")
fi
exec sbatch --export=ALL \
    ${ALFVEN_ACCOUNT:+"--account=$ALFVEN_ACCOUNT"} \
    ${ALFVEN_PARTITION:+"--partition=$ALFVEN_PARTITION"} \
    ${ALFVEN_QOS:+"--qos=$ALFVEN_QOS"} \
    ${options[@]+"${options[@]}"} "$@"
