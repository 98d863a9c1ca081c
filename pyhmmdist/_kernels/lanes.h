/* Lanes of 16 or 8 bits, in the vectors that every processor of a family has. Sums saturate. */
#ifndef PYHMMDIST_LANES_H
#define PYHMMDIST_LANES_H

#include "vector.h"

#include <string.h>

#if defined(VECTOR_X86) && !defined(PLAIN_LANES)
#include <emmintrin.h>
typedef __m128i half_lanes, ByteLanes;
#define half_add _mm_adds_epi16
#define half_min _mm_min_epi16
#define half_max _mm_max_epi16
#define half_raise(a, lanes) _mm_slli_si128(a, 2 * (lanes))
#define half_follow(before, a) _mm_or_si128(_mm_srli_si128(before, 14), _mm_slli_si128(a, 2))
#define half_last(a) _mm_shuffle_epi32(_mm_shufflehi_epi16(a, 255), 255)
#define half_any_below(a, b) _mm_movemask_epi8(_mm_cmplt_epi16(a, b))
#define half_splat _mm_set1_epi16
#define half_shift(a, bits) _mm_sra_epi16(a, _mm_cvtsi32_si128(bits))
#define halves_to_bytes _mm_packs_epi16
#define bytes_add _mm_adds_epi8
#define bytes_min _mm_min_epu8
#define bytes_splat(a) _mm_set1_epi8((char)(a))
#define bytes_unsigned(a) _mm_xor_si128(a, _mm_set1_epi8(-128))
#define bytes_any_within(a, b) _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_min_epu8(a, b), a))

#elif defined(VECTOR_NEON) && !defined(PLAIN_LANES)
#include <arm_neon.h>
typedef int16x8_t half_lanes;
typedef uint8x16_t ByteLanes;
#define half_add vqaddq_s16
#define half_min vminq_s16
#define half_max vmaxq_s16
#define half_raise(a, lanes) vextq_s16(vdupq_n_s16(0), a, 8 - (lanes))
#define half_follow(before, a) vextq_s16(before, a, 7)
#define half_last(a) vdupq_laneq_s16(a, 7)
#define half_any_below(a, b) vmaxvq_u16(vcltq_s16(a, b))
#define half_splat vdupq_n_s16
#define half_shift(a, bits) vshlq_s16(a, vdupq_n_s16((int16_t)-(bits)))
#define halves_to_bytes(a, b) vreinterpretq_u8_s8(vcombine_s8(vqmovn_s16(a), vqmovn_s16(b)))
#define bytes_add(a, b) \
    vreinterpretq_u8_s8(vqaddq_s8(vreinterpretq_s8_u8(a), vreinterpretq_s8_u8(b)))
#define bytes_min vminq_u8
#define bytes_splat(a) vdupq_n_u8((uint8_t)(a))
#define bytes_unsigned(a) veorq_u8(a, vdupq_n_u8(128))
#define bytes_any_within(a, b) vmaxvq_u8(vcleq_u8(a, b))

#else
typedef struct { int16_t of[8]; } half_lanes;
typedef struct { int8_t of[16]; } ByteLanes;
#define EACH_LANE(type, name, parameters, value)                       \
    static inline type name parameters                                 \
    {                                                                  \
        type out;                                                      \
        for (size_t i = 0; i < sizeof out / sizeof out.of[0]; i++)     \
            out.of[i] = (value);                                       \
        return out;                                                    \
    }
static inline int8_t saturated(int a) { return (int8_t)(a < -128 ? -128 : a > 127 ? 127 : a); }
static inline int16_t widely_saturated(int a)
{
    return (int16_t)(a < INT16_MIN ? INT16_MIN : a > INT16_MAX ? INT16_MAX : a);
}
EACH_LANE(half_lanes, half_add, (half_lanes a, half_lanes b), widely_saturated(a.of[i] + b.of[i]))
EACH_LANE(half_lanes, half_max, (half_lanes a, half_lanes b), a.of[i] > b.of[i] ? a.of[i] : b.of[i])
EACH_LANE(half_lanes, half_raise, (half_lanes a, size_t lanes), i < lanes ? 0 : a.of[i - lanes])
EACH_LANE(half_lanes, half_follow, (half_lanes before, half_lanes a),
          i ? a.of[i - 1] : before.of[7])
EACH_LANE(half_lanes, half_last, (half_lanes a), a.of[7])
EACH_LANE(half_lanes, half_min, (half_lanes a, half_lanes b), a.of[i] < b.of[i] ? a.of[i] : b.of[i])
EACH_LANE(half_lanes, half_splat, (int16_t a), a)
EACH_LANE(half_lanes, half_shift, (half_lanes a, int bits), a.of[i] >> bits)
EACH_LANE(ByteLanes, halves_to_bytes, (half_lanes a, half_lanes b),
          saturated((i < 8 ? a : b).of[i % 8]))
EACH_LANE(ByteLanes, bytes_add, (ByteLanes a, ByteLanes b), saturated(a.of[i] + b.of[i]))
EACH_LANE(ByteLanes, bytes_min, (ByteLanes a, ByteLanes b),
          ((uint8_t)a.of[i] < (uint8_t)b.of[i] ? a : b).of[i])
EACH_LANE(ByteLanes, bytes_splat, (int a), (int8_t)a)
EACH_LANE(ByteLanes, bytes_unsigned, (ByteLanes a), a.of[i] ^ -128)
static inline int bytes_any_within(ByteLanes a, ByteLanes b)
{
    int any = 0;
    for (int i = 0; i < 16; i++)
        any |= (uint8_t)a.of[i] <= (uint8_t)b.of[i];
    return any;
}
static inline int half_any_below(half_lanes a, half_lanes b)
{
    int any = 0;
    for (int i = 0; i < 8; i++)
        any |= a.of[i] < b.of[i];
    return any;
}
#endif

static ALWAYS_INLINE half_lanes half_load(const int16_t *from)
{
    half_lanes a;
    memcpy(&a, from, sizeof a);
    return a;
}

static ALWAYS_INLINE void half_store(int16_t *to, half_lanes a) { memcpy(to, &a, sizeof a); }

/* Each lane gets the least of those up to it. None may be above 0. */
static ALWAYS_INLINE half_lanes half_running_min(half_lanes a)
{
    a = half_min(a, half_raise(a, 1));
    a = half_min(a, half_raise(a, 2));
    return half_min(a, half_raise(a, 4));
}

typedef struct { half_lanes low, high; } ShortLanes;

static ALWAYS_INLINE ShortLanes lanes_of(half_lanes low, half_lanes high)
{
    ShortLanes out = {low, high};
    return out;
}

static ALWAYS_INLINE ShortLanes lanes_add(ShortLanes a, ShortLanes b)
{
    return lanes_of(half_add(a.low, b.low), half_add(a.high, b.high));
}

static ALWAYS_INLINE ShortLanes lanes_min(ShortLanes a, ShortLanes b)
{
    return lanes_of(half_min(a.low, b.low), half_min(a.high, b.high));
}

static ALWAYS_INLINE ShortLanes lanes_splat(int16_t a)
{
    return lanes_of(half_splat(a), half_splat(a));
}

static ALWAYS_INLINE ByteLanes lanes_to_bytes(ShortLanes a, int bits)
{
    return halves_to_bytes(half_shift(a.low, bits), half_shift(a.high, bits));
}

static ALWAYS_INLINE ShortLanes lanes_load(const int16_t *from)
{
    return lanes_of(half_load(from), half_load(from + 8));
}

static ALWAYS_INLINE void lanes_store(int16_t *to, ShortLanes a)
{
    half_store(to, a.low);
    half_store(to + 8, a.high);
}

static ALWAYS_INLINE ByteLanes bytes_load(const void *from)
{
    ByteLanes a;
    memcpy(&a, from, sizeof a);
    return a;
}

static ALWAYS_INLINE void bytes_store(void *to, ByteLanes a) { memcpy(to, &a, sizeof a); }

#endif
