#!/usr/bin/env bash
# Installs what the tests need, builds, and runs them. Arguments go to CMake.
source "$(dirname "$0")/../run.sh"
need_packages chromium
need_python pytest numpy scipy
build build all "$@"
ctest --test-dir "$root/build" --parallel "$(nproc)" --output-on-failure
pytest --quiet "$root/tests/test_layers.py" "$root/tests/grammar" "$root/tests/compiler"
