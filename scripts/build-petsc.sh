#!/usr/bin/env bash
# Builds the current PETSc release from source, without root, and without hypre and MUMPS.
# usage: scripts/build-petsc.sh PREFIX [CONFIGURE_OPTION...]
set -euo pipefail

prefix=$(realpath -m "${1:?usage: $0 PREFIX [CONFIGURE_OPTION...]}")
shift
if [ -f "$prefix/lib/pkgconfig/PETSc.pc" ]; then
    echo "PETSc is already in $prefix"
    exit 0
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# PyPI's "petsc" package is the release's source tree.
python3 -m pip download --quiet --no-deps --no-binary petsc "petsc${PETSC_VERSION:+==$PETSC_VERSION}"
tar xf petsc-*.tar.gz
cd petsc-*/
unset PETSC_DIR PETSC_ARCH
python3 ./configure --prefix="$prefix" --with-cc="${MPICC:-mpicc}" --with-cxx=0 --with-fc=0 \
    --with-debugging=0 --with-x=0 COPTFLAGS=-O2 "$@"
make all
make install
echo "Build alfven against it with PETSC_DIR=$prefix"
