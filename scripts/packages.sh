#!/usr/bin/env bash
# Usage: packages.sh NEED...    where NEED is linker, pkg-config, hdf5, mpi, libclang, pkill, valgrind, cmake,
# gfortran or python
# Installs the missing ones on Debian and Ubuntu. Elsewhere it names their packages and fails.
set -euo pipefail

has() { command -v "$1" >/dev/null; }

present() {
    case $1 in
        linker) has cc ;;
        pkg-config) has pkg-config || present hdf5 ;; # Only needed to find HDF5.
        python) python3 -c 'import ensurepip, venv' 2>/dev/null ;;
        mpi) has mpicc && has mpirun ;;
        pkill | valgrind | cmake | gfortran) has "$1" ;;
        libclang) # The MPI crate reads the library's header with it.
            [[ -d ${LIBCLANG_PATH:-} || $OSTYPE == darwin* ]] ||
                compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null || compgen -G '/usr/lib*/libclang.so' >/dev/null
            ;;
        hdf5)
            # The places where the HDF5 crate's build script looks.
            [[ -d ${HDF5_DIR:-} || -f /usr/include/H5pubconf.h || -f /usr/include/H5pubconf-64.h ]] ||
                pkg-config --exists hdf5 2>/dev/null ||
                { has brew && brew list hdf5 &>/dev/null; }
            ;;
    esac
}

debian='' fedora='' arch='' macos=''
add() { debian+=" $1" fedora+=" $2" arch+=" $3" macos+=${4:+ $4}; }

for need in "$@"; do
    present "$need" && continue
    case $need in
        linker) add build-essential gcc base-devel '' ;;
        pkg-config) add pkg-config pkgconf-pkg-config pkgconf pkgconf ;;
        hdf5) add libhdf5-dev hdf5-devel hdf5 hdf5 ;;
        mpi) add 'libopenmpi-dev openmpi-bin' openmpi-devel openmpi open-mpi ;;
        libclang) add libclang-dev clang-devel clang '' ;;
        pkill) add procps procps-ng procps-ng '' ;;
        valgrind) add valgrind valgrind valgrind '' ;;
        cmake) add cmake cmake cmake cmake ;;
        gfortran) add gfortran gcc-gfortran gcc-fortran gcc ;;
        python) add 'python3 python3-venv' python3 python python ;;
    esac
done
[[ -n $debian ]] || exit 0

if has apt-get && { [[ $EUID == 0 ]] || has sudo; }; then
    apt=(env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=120)
    [[ $EUID == 0 ]] || apt=(sudo "${apt[@]}")
    echo "Installing$debian" >&2
    # One broken third-party source fails the update, but need not stop the install.
    "${apt[@]}" update || echo "apt-get update failed; trying the package lists at hand." >&2
    # shellcheck disable=SC2086 # One word a package.
    exec "${apt[@]}" install --yes --no-install-recommends $debian
fi

cat >&2 <<MESSAGE
Some system packages are missing. Install them, then run make again.
  Debian, Ubuntu (as root):  apt-get install$debian
  Fedora (as root):          dnf install$fedora
  Arch (as root):            pacman -S --needed$arch
  macOS:                     xcode-select --install${macos:+; brew install$macos}
MESSAGE
if [[ $debian == *hdf5* ]]; then
    echo "Without root, HDF5 can be built from source; see docs/installing.md." >&2
fi
exit 1
