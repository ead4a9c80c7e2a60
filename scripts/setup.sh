#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages that are missing; elsewhere it names what is needed.
# usage: scripts/setup.sh [run|test|benchmark]
#
# The other scripts source this one, so that the variables it exports reach their builds.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
    echo "error: $*" >&2
    exit 2
}

has() { command -v "$1" >/dev/null; }

# Succeeds if the version $1 is $2 or later.
is_at_least() { [ "$(printf '%s\n' "$1" "$2" | sort -V | head -n 1)" = "$2" ]; }

install_missing() {
    local package missing=() as_root=()
    for package in "$@"; do
        dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    local remedy="Have root run 'apt-get install ${missing[*]}', or build without root as in docs/cluster.md"
    if [ "$(id -u)" -ne 0 ]; then
        has sudo || fail "packages are missing, and there is no sudo. $remedy"
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}"
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
    # One unreachable source need not be one that these packages come from.
    "${apt[@]}" update || echo "warning: apt-get update failed" >&2
    "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" || fail "the installation failed. $remedy"
}

install_packages() {
    local packages=()
    has cc || packages+=(gcc libc6-dev)
    has pkg-config || packages+=(pkg-config)
    [ -n "${LIBCLANG_PATH:-}" ] || packages+=(libclang-dev)
    # A user's own PETSc comes with its own MPI and BLAS, and HDF5 must match that MPI.
    if [ -z "${PETSC_DIR:-}" ]; then
        packages+=(libpetsc-real-dev libarpack2-dev libparpack2-dev libopenmpi-dev openmpi-bin libopenblas0-serial)
        [ -n "${HDF5_DIR:-}" ] || packages+=(libhdf5-openmpi-dev)
    fi
    if [ "$1" != run ]; then
        packages+=(python3-paraview python3-h5py python3-numpy python3-matplotlib python3-venv shellcheck gmsh)
        # Ubuntu's package only installs a snap, which fails in containers and cannot read /tmp.
        if ! grep -qsiE '^ID(_LIKE)?=.*ubuntu' /etc/os-release; then
            has chromium || packages+=(chromium)
        elif ! has chromium && ! has chromium-browser && ! has google-chrome; then
            echo "warning: the report's test needs Chromium or Chrome, which Ubuntu has no package of" >&2
        fi
    fi
    [ "$1" != benchmark ] || packages+=(python3-dolfinx)
    install_missing "${packages[@]}"
}

name_needs() {
    echo "This system has no apt-get, so nothing is installed. See docs/cluster.md. The build needs a C compiler,"
    echo "pkg-config, libclang, MPI, parallel HDF5 and PETSc 3.18 or later (real, best with hypre and MUMPS)."
    echo "alfven stability also needs ARPACK, built with MPI."
    [ "$1" = run ] || echo "The tests need Chromium, Gmsh, ShellCheck, and Python with ParaView, h5py, NumPy and matplotlib."
    [ "$1" != benchmark ] || echo "The benchmark needs DOLFINx."
}

check_rust() {
    local oldest version
    oldest=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
    has cargo || PATH=${CARGO_HOME:-${HOME:-}/.cargo}/bin:$PATH
    has cargo || fail "there is no cargo. Install Rust $oldest or later with rustup"
    version=$(cargo --version | cut -d' ' -f2)
    is_at_least "$version" "$oldest" || fail "Rust $version is older than $oldest. Install a current one with rustup"
}

check_petsc() {
    local version
    if [ -z "${PETSC_DIR:-}" ] && version=$(pkg-config --modversion PETSc 2>/dev/null); then
        is_at_least "$version" 3.18 ||
            fail "this system's PETSc $version is older than 3.18. Build one with scripts/build-petsc.sh, and set PETSC_DIR"
    fi
}

# The build takes the HDF5 that pkg-config calls hdf5, which may be a serial one beside Open MPI's.
choose_parallel_hdf5() {
    local folder
    [ -z "${HDF5_DIR:-}" ] || return 0
    for folder in $(pkg-config --cflags-only-I hdf5 2>/dev/null) /usr/include; do
        ! grep -qs '^#define H5_HAVE_PARALLEL' "${folder#-I}"/H5pubconf*.h || return 0
    done
    folder=/usr/lib/$(cc -print-multiarch 2>/dev/null || true)/hdf5/openmpi
    if [ -d "$folder/include" ]; then
        export HDF5_DIR=$folder
        echo "The default HDF5 is not parallel. To run cargo yourself, first: export HDF5_DIR=$folder"
    fi
}

purpose=${1:-run}
[[ $# -le 1 && $purpose =~ ^(run|test|benchmark)$ ]] || fail "usage: scripts/setup.sh [run|test|benchmark]"
check_rust
if has apt-get && has dpkg-query; then install_packages "$purpose"; else name_needs "$purpose"; fi
check_petsc
choose_parallel_hdf5
