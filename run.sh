#!/usr/bin/env bash
# Installs what dcmc needs, builds it into build/, and runs it with the given arguments.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build_packages=(g++ cmake ninja-build tao-pegtl-dev libeigen3-dev libfmt-dev libcli11-dev nlohmann-json3-dev zlib1g-dev
    libexpat1-dev libzip-dev libutf8proc-dev)

# Installs the Debian packages that are missing.
need_packages() {
    local missing=() package
    if ! command -v dpkg-query > /dev/null; then
        echo "This is not Debian: make sure that you have the equivalents of $*" >&2
        return
    fi
    for package; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2> /dev/null) == *"ok installed" ]] || missing+=("$package")
    done
    if ((${#missing[@]} > 0)); then
        local as_root=(env DEBIAN_FRONTEND=noninteractive)
        ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
        echo "Installing ${missing[*]}" >&2
        "${as_root[@]}" apt-get update -qq >&2
        "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" > /dev/null
    fi
}

# Makes build/venv with these Python packages, and puts it first on the PATH.
need_python() {
    need_packages python3-venv python3-dev
    [[ -x $root/build/venv/bin/pip ]] || python3 -m venv "$root/build/venv"
    export PATH=$root/build/venv/bin:$PATH
    pip install --quiet --disable-pip-version-check "$@"
}

# build FOLDER TARGET [CMAKE OPTIONS]
build() {
    need_packages "${build_packages[@]}" doctest-dev
    cmake -S "$root" -B "$root/$1" -G Ninja "${@:3}" > /dev/null
    cmake --build "$root/$1" --target "$2" --parallel "$(nproc)" >&2
}

if [[ ${BASH_SOURCE[0]} == "$0" ]]; then
    build build dcmc
    exec "$root/build/dcmc" "${@:---help}"
fi
