#!/usr/bin/env bash
# Runs clang-tidy on all C++. Files are checked in the batches that a unity build makes of them.
source "$(dirname "$0")/../run.sh"
need_packages clang clang-tidy libomp-dev
need_python nanobind
cd "$root"
cmake -B build-tidy -G Ninja -DCMAKE_CXX_COMPILER=clang++ -DDCMC_NATIVE=ON -DDCMC_FUZZ=ON > /dev/null
mkdir -p build-tidy/include
ln -sfn "$root/compiler/api" build-tidy/include/dcmc
status=0
grep -o '"file": "[^"]*' build-tidy/compile_commands.json | cut -d'"' -f4 | grep -v 'fuzz_\(fit\|table\)' | sort -u |
    xargs -P "$(nproc)" -n 1 clang-tidy --quiet -p build-tidy || status=1
# These two belong to other builds.
printf '%s\n' python/bindings.cpp tests/package/main.cpp | xargs -P "$(nproc)" -I {} clang-tidy --quiet {} -- -std=c++20 -I. \
    -Ibuild-tidy/include -isystem /usr/include/eigen3 -isystem "$(python -m nanobind --include_dir)" \
    -isystem "$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')" || status=1
exit "$status"
