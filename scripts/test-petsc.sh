#!/usr/bin/env bash
# Runs the core of the tests against another PETSc, in a target folder of its own.
#   64bit    Debian's, with 64-bit indices
#   current  the current release, built from source without hypre and MUMPS; PETSC_PREFIX names one to reuse
set -euo pipefail
caller=$PWD
cd "$(dirname "${BASH_SOURCE[0]}")/.."

flavour=${1:-}
if [[ $flavour != 64bit && $flavour != current ]]; then
    echo "usage: scripts/test-petsc.sh 64bit|current [CARGO_TEST_ARGUMENT...]" >&2
    exit 2
fi
shift

unset PETSC_DIR PETSC_ARCH
# shellcheck source=scripts/setup.sh
source scripts/setup.sh run
if [ "$flavour" = 64bit ]; then
    install_missing libpetsc64-real-dev
    PETSC_DIR=/usr/lib/petscdir/petsc64-real
else
    PETSC_DIR=$(cd "$caller" && realpath -m "${PETSC_PREFIX:-$root/target/petsc-current/prefix}")
    if [ ! -f "$PETSC_DIR/lib/pkgconfig/PETSc.pc" ]; then
        ! has dpkg-query || install_missing make python3-pip liblapack-dev
        scripts/build-petsc.sh "$PETSC_DIR"
    fi
fi

export PETSC_DIR CARGO_TARGET_DIR=$root/target/petsc-$flavour
echo "Testing against PETSc $(pkg-config --modversion "$PETSC_DIR/lib/pkgconfig/PETSc.pc") in $PETSC_DIR"
exec cargo test --release --locked --test reference --test restart "$@"
