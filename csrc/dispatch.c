/* Which CPU levels this machine can run. */
#include <stddef.h>

#include "fastmaint.h"

extern const fm_kernels fm_baseline, fm_v3, fm_v4;

const fm_kernels *fm_level(int level) {
#if defined(FM_X86_LEVELS) && defined(__x86_64__)
    __builtin_cpu_init();
    int v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    int v4 = v3 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
             __builtin_cpu_supports("avx512vl");
    if (level == 2 && v4) return &fm_v4;
    if (level == 1 && v3) return &fm_v3;
#endif
    return level == 0 ? &fm_baseline : NULL;
}
