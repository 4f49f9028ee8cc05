#!/usr/bin/env bash
# Builds a manylinux wheel into dist/, with the libraries that it needs inside. It is built from this checkout,
# unless there are arguments: those go to `pip wheel`, and name the source.
source "$(dirname "$0")/../run.sh"
need_packages "${build_packages[@]}"
need_python auditwheel patchelf wheel
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir "$work/plain" "${@:-$root}"
auditwheel repair --strip --wheel-dir "$work/repaired" "$work"/plain/*.whl

# The licences of the libraries that are now inside must go with them.
wheel unpack --dest "$work/unpacked" "$work"/repaired/*.whl > /dev/null
unpacked=$(echo "$work"/unpacked/*)
licences=$(echo "$unpacked"/*.dist-info)/licenses
for library in "$unpacked"/dcmc.libs/*; do
    name=$(basename "$library" | sed -E 's/-[0-9a-f]{8}\././')
    if package=$(dpkg-query --search "*/$name" 2> /dev/null | head -n 1 | cut -d: -f1); then
        install -D -m 644 "/usr/share/doc/$package/copyright" "$licences/$package.txt"
    else
        echo "Add the licence of $name before you distribute the wheel" >&2
    fi
done
mkdir -p "$root/dist"
rm -f "$root"/dist/dcmc-*.whl
wheel pack --dest-dir "$root/dist" "$unpacked"
