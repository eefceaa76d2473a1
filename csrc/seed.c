/* Seeding: one key gives many streams, so a result does not depend on how work is shared out. */
#include "fastmaint.h"

/* SplitMix64 (Steele, Lea and Flood 2014). */
static uint64_t split_mix(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

void fm_random_init(fm_random *random, uint64_t key, uint64_t stream) {
    uint64_t state = key ^ split_mix(&stream);
    for (int k = 0; k < 4; k++)
        for (int lane = 0; lane < FM_LANES; lane++) random->state[k][lane] = split_mix(&state);
}
