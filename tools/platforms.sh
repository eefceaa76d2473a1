#!/bin/bash
# Build a wheel for each other platform, install it outside the checkout, and try it.
#
#     tools/platforms.sh [windows] [arm] [3.14] [3.14t]
#
# TESTS=all runs the whole suite in place of a sample. WORK names a folder to keep everything in.
# It needs Debian on x86-64, and micromamba for the other platforms' Pythons.
set -euo pipefail
top=$(cd "$(dirname "$0")/.." && pwd)
host="$top/.venv/bin/python"
version=$("$host" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
work=${WORK:-$(mktemp -d)}
[ -n "${WORK:-}" ] || trap 'rm -rf "$work"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1 OPENBLAS_NUM_THREADS=1
command -v micromamba > /dev/null || { echo "Install micromamba first." >&2; exit 1; }

# Between them, these reach every kernel, the readers, the commands and the threads.
SAMPLE=(laws hybrid three_stage age_replacement periodic_replacement calendar_tasks wear_inspection
        prices rules counts lives_files table_forms commands parallel platforms compatibility)
# Emulation is some twenty times slower.
EMULATED_SAMPLE=(laws age_replacement prices counts lives_files platforms)
# Under emulation there is no compiler, and a cluster of processes is too slow to start.
NATIVE_ONLY="not cython_client and not cython_examples and not dask and not many-assets"
NEEDED=(numpy scipy rich lazy-loader openpyxl python-calamine matplotlib tomlkit pandas
        numba "dask[distributed]" pytest pytest-xdist hypothesis mpmath)

install_debian() {
    dpkg -s "$@" > /dev/null 2>&1 && return
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" > /dev/null
}

new_python() {
    [ -d "$here/python" ] || micromamba create --quiet --yes -p "$here/python" -c conda-forge "$@"
}

# Cython's C is the same for every platform, so a copy of the checkout's is kept with its dates.
copy_source() {
    mkdir -p "$here/source/build" && cd "$top"
    find "$here/source" -name '*.py' -delete  # or a module of an earlier run would get into the wheel
    git ls-files -z --cached --others --exclude-standard | xargs -0 cp -p --parents -t "$here/source"
    cp -Rp build/cython "$here/source/build"
    cd "$here/source" && rm -rf dist
}

quietly() {
    "$@" > "$here/build.log" 2>&1 || { tail -40 "$here/build.log"; exit 1; }
}

# Install the wheel for a Python that cannot run pip here: FOLDER, then options and packages.
install_into() {
    "$host" -m pip install --quiet --upgrade --only-binary=:all: --python-version "$version" \
        --no-compile --no-warn-conflicts --target "$@" "$here"/source/dist/*.whl "${NEEDED[@]}"
}

# Run the README's example, a fit and the tests. Takes the levels allowed, and the Python.
try() {
    local levels=$1 chosen=("${sample[@]/#/tests/test_}")
    shift
    rm -rf "$here/run" && mkdir "$here/run" && cd "$top"
    cp -R tests tools docs examples README.md LICENSE pyproject.toml "$here/run" && cd "$here/run"
    # Under Wine, Python starts only if its streams are pipes.
    "$@" -c 'import fastmaint, numpy, sys; print(fastmaint.simd_level(), numpy.__version__, sys.version)' \
        2>&1 | grep -E "^($levels) "
    "$@" -m fastmaint optimize examples/bearing.toml 2>&1 | grep "Inspect 5 times, every 0.8518 years"
    "$@" -m fastmaint fit examples/pump_seals.csv 2>&1 | grep "Weibull"
    [ "${TESTS:-}" = all ] && chosen=(tests) || chosen=("${chosen[@]/%/.py}")
    "$@" -m pytest --quiet --numprocesses=2 -k "$left_out" "${chosen[@]}" 2>&1 | cat
}

on_windows() {
    install_debian gcc-mingw-w64-x86-64-win32 wine wine64
    new_python --platform win-64 "python=$version"
    rm -f "$here/python/DLLs/_wmi.pyd"  # it crashes Wine
    copy_source
    local compiler=x86_64-w64-mingw32-gcc digits=${version/./}
    printf '[build_ext]\ninclude_dirs=%s\nlibrary_dirs=%s\nlibraries=%s\n' "$here/python/include" \
        "$here/python" ":python$digits.dll :ucrtbase.dll" > "$here/cross.cfg"
    CC=$compiler LDSHARED="$compiler -shared -static-libgcc" CFLAGS="-DMS_WIN64 -D_UCRT" \
        SETUPTOOLS_EXT_SUFFIX=".cp$digits-win_amd64.pyd" DIST_EXTRA_CONFIG="$here/cross.cfg" \
        quietly "$host" setup.py bdist_wheel --plat-name win_amd64
    # The oldest NumPy, whose default integer has 32 bits on Windows.
    install_into "$here/python/Lib/site-packages" --platform win_amd64 colorama tzdata \
        "${NUMPY:-numpy==1.26.*}"
    export WINEPREFIX="$here/wine" WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml="
    export WINEPATH="Z:$here/python/Library/bin"
    left_out="$NATIVE_ONLY and not ods_and_strict"  # Wine lacks a library that python-calamine needs
    try "x86-64-v3|x86-64-v4" wine "$here/python/python.exe"
}

on_arm() {
    install_debian qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross clang
    new_python --platform linux-aarch64 "python=$version"
    # This script is that Python's own name for itself, so that it can start others.
    local emulated="$here/python/bin/emulated" packages="$here/python/lib/python$version/site-packages"
    printf '#!/bin/sh\nexec qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu -0 "$0" %s "$@"\n' \
        "$here/python/bin/python$version" > "$emulated" && chmod +x "$emulated"
    "$host" -m pip install --quiet --upgrade --target "$here/tools" --platform any \
        --only-binary=:all: setuptools Cython
    copy_source
    # Clang, as on Apple silicon.
    local compiler=${ARM_CC:-clang --target=aarch64-linux-gnu}
    CC=$compiler LDSHARED="aarch64-linux-gnu-gcc -shared" CFLAGS="" PYTHONPATH="$here/tools" \
        quietly "$emulated" setup.py bdist_wheel
    install_into "$packages" --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        --platform linux_aarch64
    sample=("${EMULATED_SAMPLE[@]}") left_out=$NATIVE_ONLY
    try neon "$emulated"
}

on_python() {
    new_python "python=${1%t}.*=*_cp${1/./}" pip
    local python="$here/python/bin/python"
    "$python" -m pip install --quiet setuptools Cython "${NEEDED[@]}"
    copy_source
    CC=gcc LDSHARED="gcc -shared" quietly "$python" setup.py bdist_wheel
    "$python" -m pip install --quiet --force-reinstall --no-deps dist/*.whl
    try "baseline|x86-64-v3|x86-64-v4" "$python"
}

[ $# -gt 0 ] || set -- windows arm 3.14 3.14t
for target; do
    echo "== $target"
    here="$work/$target" sample=("${SAMPLE[@]}") left_out=""
    mkdir -p "$here"
    case $target in
        windows) (on_windows) ;;
        arm) (on_arm) ;;
        *) (on_python "$target") ;;
    esac
done
