#!/usr/bin/env bash
# Runs the tests that need Python's libraries, on the command line that `cargo test` has built.
set -euo pipefail
cd "$(dirname "$0")/.."

python=$(scripts/venv.sh test pytest==9.2.0 jsonschema==4.26.0 numpy vtk==9.7.2 xarray==2026.9.0 h5netcdf==1.9.0 h5py matplotlib)
"$python" -B -m pytest --quiet -p no:cacheprovider tests/python "$@"
