#define LEVEL fm_v3
#define LEVEL_NAME "x86-64-v3"
#include "level.h"
