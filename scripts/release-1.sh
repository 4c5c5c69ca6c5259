#!/usr/bin/env bash
# Prints the path of release 1's program, building it from this repository's history into the cache if needed.
set -euo pipefail
cd "$(dirname "$0")/.."

commit=1b0465a
program=${XDG_CACHE_HOME:-$HOME/.cache}/halocline/release-1/halocline

if [[ ! -x $program ]]; then
    if ! git cat-file -e "$commit" 2>/dev/null; then
        echo "warning: this checkout lacks commit $commit, so nothing is compared with release 1" >&2
        exit 0
    fi
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    git archive "$commit" | tar -x -C "$scratch"
    (cd "$scratch" && cargo build --release --locked -p halocline --target-dir target) >&2
    install -D "$scratch/target/release/halocline" "$program"
fi
echo "$program"
