#define LEVEL fm_baseline
#define LEVEL_NAME "baseline"
#include "level.h"
