#!/bin/sh
# Compile csrc with warnings as errors: at every CPU level, and on the libm path of other compilers.
set -eu
compile() {
    "${CC:-cc}" -std=c11 -O3 -Wall -Wextra -Werror -c -o /dev/null "$@"
}
for file in component_setup dispatch law_setup seed level_baseline; do
    compile -DFM_X86_LEVELS "csrc/$file.c"
done
compile -DFM_PORTABLE csrc/level_baseline.c
if [ "$(uname -m)" = x86_64 ]; then
    compile -mavx2 -mfma csrc/level_v3.c
    compile -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl csrc/level_v4.c
fi
if "${CC:-cc}" --version | grep -q clang; then
    # As in Clang's MSVC mode, which has vectors but no __GNUC__.
    printf '#include "csrc/vector.h"\n_Static_assert(WIDTH > 1, "scalar");\n' |
        "$CC" -std=c11 -fgnuc-version=0 -I. -fsyntax-only -xc -
fi
echo "csrc compiles without warnings."
