#!/usr/bin/env bash
# Installs what is missing, and runs the tests. The arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/setup.sh
source scripts/setup.sh test

exec cargo test --release --locked "$@"
