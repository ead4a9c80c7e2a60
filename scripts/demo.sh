#!/usr/bin/env bash
# Installs what is missing, builds the solver, runs a small lid-driven cavity and writes its report.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/setup.sh
source scripts/setup.sh run

cargo build --release --locked
alfven=${CARGO_TARGET_DIR:-target}/release/alfven

# Two processors may be the threads of one core, which Open MPI counts as one slot.
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
[ "$(id -u)" -ne 0 ] || export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
processors=$(env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
read -ra launcher <<<"${MPIEXEC:-mpirun}"

"${launcher[@]}" -n $((processors < 2 ? 1 : 2)) "$alfven" run cavity \
    --set 'mesh.cells=[16,16,16]' --set time.end=1 --output results/demo --overwrite
"$alfven" report results/demo >/dev/null
echo "Open $PWD/results/demo/report.html in a browser."
