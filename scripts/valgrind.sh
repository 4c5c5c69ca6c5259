#!/usr/bin/env bash
# Runs the release build's kernels and solvers under valgrind, which fails on any invalid access.
set -euo pipefail
cd "$(dirname "$0")/.."
program=$(realpath "${CARGO_TARGET_DIR:-target}/release/halocline")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

check() { valgrind --quiet --error-exitcode=9 --suppressions=scripts/valgrind.supp "$program" "$@" --backend cpu --threads 2; }
flow() { check run "$@" --set time.steps=2 --out "$scratch/out" --overwrite; }

check verify
flow taylor-green --set grid.refine=0.125
flow cylinder-100 --set grid.refine=0.5
flow cylinder-40
flow square-cylinder --set grid.refine=0.5
flow sphere-lattice --set grid.refine=0.5
