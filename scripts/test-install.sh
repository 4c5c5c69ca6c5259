#!/usr/bin/env bash
# Installs the last commit in each way that a user may, and runs a case with it outside the checkout.
# Usage: test-install.sh WAY...    where WAY is git or package
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for way in "$@"; do
    case $way in
        git)
            # With HDF5 from source, as for someone without root.
            python=$(scripts/venv.sh cmake cmake)
            (cd "$scratch" && PATH=$(dirname "$python"):$PATH \
                cargo install --locked --git "file://$checkout" --features static-hdf5 --root git)
            ;;
        package)
            cargo package --workspace --locked --no-verify --target-dir "$scratch/made"
            patches=()
            for crate in "$scratch"/made/package/*.crate; do
                tar -xzf "$crate" -C "$scratch"
                folder=$(basename "$crate" .crate)
                case ${folder%-*} in
                    halocline) program=$folder ;;
                    halocline-tests | halocline-stand-in) ;;
                    *) patches+=(--config "patch.crates-io.${folder%-*}.path='$scratch/$folder'") ;;
                esac
            done
            (cd "$scratch" && cargo install --path "$program" --root package "${patches[@]}")
            ;;
    esac
    (cd "$scratch" && "$way/bin/halocline" run trefoil --set time.steps=2 --out "$way/out" && "$way/bin/halocline" doctor)
done
