#!/usr/bin/env bash
# Reproduces section 6 of Cui, Pang and Sen: paper.sh FOLDER [--repeats N] [PART ...]
source "$(dirname "$0")/../../run.sh"
need_packages time r-base-core r-cran-earth
need_python numpy lightgbm
build build dcmc
python3 "$root/tests/benchmark/paper.py" "$@"
