/* Which CPU levels this machine can run. */
#include <stddef.h>

#include "fastmaint.h"

extern const fm_kernels fm_baseline, fm_v3, fm_v4;

#if !defined(FM_X86_LEVELS)
#elif defined(_WIN32)
/* MSVC has no __builtin_cpu_supports, and does not link the library that Clang's needs. */
#include <intrin.h>

#if defined(__GNUC__) || defined(__clang__)
__attribute__((target("xsave")))
#endif
static int best_level(void) {
    enum { EAX, EBX, ECX, EDX };
    const unsigned fma_osxsave = 1u << 12 | 1u << 27, avx2 = 1u << 5;
    const unsigned avx512_f_dq_vl = 1u << 16 | 1u << 17 | 1u << 31;
    const unsigned ymm = 0x06, zmm = 0xe6; /* the registers that Windows must save */
    int highest[4], basic[4], extended[4];
    __cpuid(highest, 0);
    __cpuid(basic, 1);
    if (highest[EAX] < 7 || (basic[ECX] & fma_osxsave) != fma_osxsave) return 0;
    __cpuidex(extended, 7, 0);
    unsigned saved = (unsigned)_xgetbv(0), features = (unsigned)extended[EBX];
    if ((saved & ymm) != ymm || !(features & avx2)) return 0;
    return (saved & zmm) == zmm && (features & avx512_f_dq_vl) == avx512_f_dq_vl ? 2 : 1;
}
#else
static int best_level(void) {
    __builtin_cpu_init();
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return 0;
    return 1 + (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                __builtin_cpu_supports("avx512vl"));
}
#endif

const fm_kernels *fm_level(int level) {
#if defined(FM_X86_LEVELS)
    if (level > 0 && level <= best_level()) return level == 2 ? &fm_v4 : &fm_v3;
#endif
    return level == 0 ? &fm_baseline : NULL;
}
