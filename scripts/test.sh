#!/usr/bin/env bash
# Installs what is missing, and runs the tests. With arguments, it runs only `cargo test`, and gives them to that.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/setup.sh
source scripts/setup.sh test

[ $# -eq 0 ] || exec cargo test --release --locked "$@"

target=$(realpath --canonicalize-missing "${CARGO_TARGET_DIR:-target}")
"$target/python/bin/pip" --version &>/dev/null || python3 -m venv --clear "$target/python"
"$target/python/bin/pip" install --quiet --disable-pip-version-check './python[plots]' pytest

cargo test --release --locked
ALFVEN=$target/release/alfven "$target/python/bin/pytest" --quiet -p no:cacheprovider python/tests
