#include "vector.h"

#define LEVEL fm_baseline
#if WIDTH == 1
#define LEVEL_NAME "scalar"
#elif defined(__aarch64__)
#define LEVEL_NAME "neon"
#else
#define LEVEL_NAME "baseline" /* SSE2 on x86-64 */
#endif
#include "level.h"
