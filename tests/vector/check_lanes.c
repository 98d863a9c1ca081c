/* Compare the operations of lanes.h with plain arithmetic. The tests in Python reach only the
 * build machine's own; `make check-vectors` builds this for the others. */
#include <stdio.h>
#include <stdlib.h>

#include "lanes.h"

enum { ROUNDS = 2000, LANES = 16, HALF = LANES / 2 };

static int lesser(int a, int b) { return a < b ? a : b; }
static int clipped(int a) { return a < -128 ? -128 : lesser(a, 127); }

static int wrong_lanes(void)
{
    int16_t a[LANES], b[LANES], sums[LANES], leasts[LANES];
    int8_t bytes[LANES], byte_sums[LANES];
    uint8_t raised[LANES], byte_leasts[LANES];
    const int bits = rand() % 6, limit = rand() % 256;
    int wrong = 0, any = 0;
    for (int i = 0; i < LANES; i++)
        a[i] = rand() % 2000 - 1000, b[i] = rand() % 2000 - 1000;
    const ByteLanes packed = lanes_to_bytes(lanes_load(a), bits);
    lanes_store(sums, lanes_add(lanes_load(a), lanes_splat(b[0])));
    lanes_store(leasts, lanes_min(lanes_load(a), lanes_load(b)));
    bytes_store(bytes, packed);
    bytes_store(byte_sums, bytes_add(packed, bytes_splat(limit - 128)));
    bytes_store(raised, bytes_unsigned(packed));
    bytes_store(byte_leasts, bytes_min(bytes_load(raised), bytes_splat(limit)));
    for (int i = 0; i < LANES; i++) {
        wrong += sums[i] != a[i] + b[0] || leasts[i] != lesser(a[i], b[i])
                 || bytes[i] != clipped(a[i] >> bits)
                 || byte_sums[i] != clipped(bytes[i] + limit - 128) || raised[i] != bytes[i] + 128
                 || byte_leasts[i] != lesser(raised[i], limit);
        any |= raised[i] <= limit;
    }
    return wrong + (any == !bytes_any_within(bytes_load(raised), bytes_splat(limit)));
}

static int wrong_halves(void)
{
    int16_t a[HALF], b[HALF], out[5][HALF];
    int wrong = 0, any = 0, least = 0;
    const int spread = rand() % 2 ? 1 << 15 : 3;
    for (int i = 0; i < HALF; i++)
        a[i] = -(rand() % spread), b[i] = rand() % (2 * spread) - spread;
    const half_lanes x = half_load(a), y = half_load(b);
    half_store(out[0], half_add(x, y));
    half_store(out[1], half_max(x, y));
    half_store(out[2], half_follow(y, x));
    half_store(out[3], half_last(x));
    half_store(out[4], half_running_min(x));
    for (int i = 0; i < HALF; i++) {
        least = lesser(least, a[i]);
        wrong += out[0][i] != -lesser(-a[i] - b[i], -INT16_MIN) || out[1][i] != -lesser(-a[i], -b[i])
                 || out[2][i] != (i ? a[i - 1] : b[HALF - 1]) || out[3][i] != a[HALF - 1]
                 || out[4][i] != least;
        any |= a[i] < b[i];
    }
    return wrong + (any == !half_any_below(x, y));
}

int main(void)
{
    int wrong = 0;
    for (int round = 0; round < ROUNDS; round++)
        wrong += wrong_lanes() + wrong_halves();
    printf("lanes: %d of %d differ\n", wrong, ROUNDS * LANES);
    return wrong != 0;
}
