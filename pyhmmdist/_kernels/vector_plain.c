/* The loops in portable C, for any processor: a vector is a small array. */
#include "vector.h"

#include <string.h>

#define LEVEL vector_plain
#define LEVEL_NAME "none"
#define TARGET
#define NO_REGISTERS /* Unrolled loops would only be slow to compile. */

typedef union {
    uint32_t cells[4];
    uint16_t words[8];
    uint8_t bytes[16];
    int8_t signs[16];
} vec;

#define LANEWISE(name, parameters, type, lanes, value)               \
    static inline vec name parameters                                \
    {                                                                \
        vec out;                                                     \
        for (size_t i = 0; i < sizeof(vec) / sizeof(type); i++)      \
            out.lanes[i] = (type)(value);                            \
        return out;                                                  \
    }
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define SATURATED(a) ((a) < -128 ? -128 : LESSER(a, 127))

LANEWISE(splat16, (uint16_t a), uint16_t, words, a)
LANEWISE(add16, (vec a, vec b), uint16_t, words, LESSER(a.words[i] + b.words[i], 0xFFFF))
LANEWISE(min16, (vec a, vec b), uint16_t, words, LESSER(a.words[i], b.words[i]))
LANEWISE(min32, (vec a, vec b), uint32_t, cells, LESSER(a.cells[i], b.cells[i]))
LANEWISE(raise_low16, (vec a), uint32_t, cells, (uint32_t)a.words[i] << 16)
LANEWISE(raise_high16, (vec a), uint32_t, cells, (uint32_t)a.words[i + 4] << 16)
LANEWISE(splat8, (uint8_t a), uint8_t, bytes, a)
LANEWISE(add8, (vec a, vec b), uint8_t, bytes, a.bytes[i] + b.bytes[i])
LANEWISE(sub8, (vec a, vec b), uint8_t, bytes, a.bytes[i] - b.bytes[i])
LANEWISE(min8, (vec a, vec b), uint8_t, bytes, LESSER(a.bytes[i], b.bytes[i]))
LANEWISE(signed_add8, (vec a, vec b), int8_t, signs, SATURATED(a.signs[i] + b.signs[i]))
LANEWISE(signed_min8, (vec a, vec b), int8_t, signs, LESSER(a.signs[i], b.signs[i]))
LANEWISE(and_bits, (vec a, vec b), uint8_t, bytes, a.bytes[i] & b.bytes[i])
LANEWISE(xor_bits, (vec a, vec b), uint8_t, bytes, a.bytes[i] ^ b.bytes[i])
LANEWISE(look_up, (vec a, vec b), uint8_t, bytes, b.bytes[i] & 0x80 ? 0 : a.bytes[b.bytes[i] & 15])

static inline vec load(const void *from)
{
    vec value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline void store(void *to, vec value) { memcpy(to, &value, sizeof value); }

#define load_table load

static inline void gather_rows(
    const uint16_t *profile, ptrdiff_t width, const uint32_t *offsets, vec *costs)
{
    for (int lane = 0; lane < 8; lane++)
        for (ptrdiff_t row = 0; row < width; row++)
            costs[row].words[lane] = profile[offsets[lane] + row];
}

#include "vector_loops.h"
