#!/usr/bin/env bash
# Lints the default build, and tests that it refuses to run as several ranks.
set -euo pipefail

# With the same packages and targets as the tests, it shares their dependencies.
cargo clippy --workspace --all-targets --locked -- -D warnings
# It runs no flow, so it need not be optimised.
cargo build --workspace --example heat --bin halocline --locked --config profile.dev.package.halocline.opt-level=0

program=$(realpath "${CARGO_TARGET_DIR:-target}/debug/halocline")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
status=0
OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 mpirun --oversubscribe -np 2 "$program" run vortex-2d 2>log || status=$?
if [[ $status != 2 || -e out || $(grep -c 'this build has no MPI' log) != 1 ]]; then
    echo "The default build must refuse two ranks with one message and status 2, but gave $status:" >&2
    cat log >&2
    exit 1
fi
