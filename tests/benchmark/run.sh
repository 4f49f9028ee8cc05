#!/usr/bin/env bash
# Installs the peers, builds, and runs the benchmarks: run.sh FOLDER [GROUP or RACE ...] [--seed N]
source "$(dirname "$0")/../../run.sh"
# Without OpenBLAS, R would use the reference BLAS.
need_packages time r-base-core r-cran-quantreg r-cran-glmnet libopenblas0-pthread
need_python numpy scipy pandas jax cvxpy dccp scikit-learn rehline skglm pwlf
build build dcmc
build build pass_rate
if (($# == 1)) || [[ " ${*:2} " == *" portability "* ]]; then
    build build-portable dcmc -DDCMC_NATIVE=OFF -DDCMC_TESTS=OFF
fi
python "$root/tests/benchmark/benchmark.py" "$@"
