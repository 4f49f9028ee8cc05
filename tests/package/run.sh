#!/usr/bin/env bash
# Builds the .deb and the wheel into dist/, installs both outside the checkout, and uses each:
#   run.sh [PROGRAM.cpp ...] [TEST.py ...]
source "$(dirname "$0")/../../run.sh"
need_packages ccache dpkg-dev file git
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
main_job() { "$1/bin/dcmc" solve "$2/piecewise_affine.dcm" --data "$2/data/example2.csv" --set k1=3 --set k2=3; }

# The wheel is built from a git URL, so from the last commit. Its objects are the .deb's, through ccache,
# as long as pip does not name the compiler differently.
export CXX=${CXX:-c++} CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$root CMAKE_BUILD_PARALLEL_LEVEL=$(nproc)
build build-portable all -DDCMC_NATIVE=OFF -DDCMC_TESTS=OFF
cpack --config "$root/build-portable/CPackConfig.cmake" -B "$root/dist"
dpkg-deb --extract "$root"/dist/dcmc_*.deb "$outside"
main_job "$outside/usr" "$outside/usr/share/dcmc/models"
cp -r "$root/tests/package" "$outside/project"
cmake -S "$outside/project" -B "$outside/project/build" -DCMAKE_PREFIX_PATH="$outside/usr" > /dev/null
cmake --build "$outside/project/build"
"$outside/project/build/fit_eigen_data"
# Programs that were written against a release, given as arguments, must still compile and succeed.
python_tests=("$root/tests/python")
for program; do
    if [[ $program == *.py ]]; then
        python_tests+=("$(realpath "$program")")
        continue
    fi
    "$CXX" -std=c++20 "$program" -I"$outside/usr/include" -L"$outside/usr/lib" -Wl,-rpath,"$outside/usr/lib" -ldcmc -o "$outside/released"
    "$outside/released"
done

CCACHE_BASEDIR=$outside TMPDIR=$outside "$root/python/wheel.sh" --config-settings build-dir=build-portable "git+file://$root"
cd "$outside"
python3 -m venv env
export PATH=$outside/env/bin:$PATH PYTHONDONTWRITEBYTECODE=1
pip install --quiet --disable-pip-version-check "$root"/dist/dcmc-*manylinux*.whl \
    pytest pandas polars pyarrow scikit-learn distributed
# Of the machine's libraries, the wheel may use only those that manylinux promises.
ldd env/lib/python*/site-packages/dcmc/{_core.*.so,bin/dcmc} > libraries
if grep '=>' libraries | grep -Ev "$outside/env/|lib(c|m|z|expat|gcc_s|stdc\+\+)\.so"; then
    echo "The wheel needs these from outside itself" >&2
    exit 1
fi
main_job "$outside/env" "$outside/usr/share/dcmc/models"
pytest --quiet -p no:cacheprovider "${python_tests[@]}"
