#!/usr/bin/env bash
# Installs NVRTC from NVIDIA's wheel into the user's cache. It compiles CUDA without a GPU or a toolkit.
# The argument is the major version of CUDA: 12 unless given.
set -euo pipefail

folder=${XDG_CACHE_HOME:-$HOME/.cache}/halocline/nvrtc
if [[ ${1:-12} == 12 ]]; then
    wheel=nvidia-cuda-nvrtc-cu12==12.9.86
    library=nvidia/cuda_nvrtc/lib/libnvrtc.so.12
else
    wheel=nvidia-cuda-nvrtc==13.0.88
    library=nvidia/cu13/lib/libnvrtc.so.13
    folder+=-13
fi

[[ ! -f $folder/$library ]] || exit 0
case $(uname -sm) in
    'Linux x86_64' | 'Linux aarch64') ;;
    *)
        echo "NVIDIA ships no NVRTC library for $(uname -sm); going on without it." >&2
        exit 0
        ;;
esac

"$(dirname "$0")/packages.sh" python
echo "Installing $wheel into $folder" >&2

# The library reaches its place by one rename, so an interrupted install never looks complete.
mkdir -p "$(dirname "$folder")"
staging=$(mktemp -d "$folder.XXXXXX")
trap 'rm -rf "$staging"' EXIT
python3 -m venv "$staging/venv"
"$staging/venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps \
    --only-binary :all: --target "$staging/nvrtc" "$wheel"
if [[ ! -f $staging/nvrtc/$library ]]; then
    echo "The wheel $wheel does not hold $library." >&2
    exit 1
fi

# Another make may have finished first, and its library may be in use.
if [[ ! -f $folder/$library ]]; then
    rm -rf "$folder"
    mv "$staging/nvrtc" "$folder"
fi
