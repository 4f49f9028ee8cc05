#!/usr/bin/env bash
# Fuzzes the parsers of models, tables and fit files under ASan and UBSan: run.sh [SECONDS FOR EACH]
source "$(dirname "$0")/../../run.sh"
need_packages clang libclang-rt-dev libomp-dev
declare -A seeds=([model]=models [table]=models/data [fit]=tests/fixtures)
for target in model table fit; do
    build build-fuzz "fuzz_$target" -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS=-O1 \
        -DDCMC_SANITIZE=ON -DDCMC_FUZZ=ON
    mkdir -p "$root/build-fuzz/$target"
    # Ten bytes of LIBSVM can name four million columns.
    "$root/build-fuzz/fuzz_$target" -max_total_time="${1:-600}" -max_len=4096 -rss_limit_mb=4096 \
        -artifact_prefix="$root/build-fuzz/" "$root/build-fuzz/$target" "$root/${seeds[$target]}"
done
