/* The loops for AVX-512 (F and BW). */
#include "vector.h"

#ifdef VECTOR_X86
#include <immintrin.h>

#define LEVEL vector_avx512
#define LEVEL_NAME "avx512"
#define TARGET VECTOR_TARGET("avx512f,avx512bw")

typedef __m512i vec;
#define load(from) _mm512_loadu_si512((const vec *)(from))
#define store(to, value) _mm512_storeu_si512((vec *)(to), value)
#define splat16(value) _mm512_set1_epi16((short)(value))
#define add16 _mm512_adds_epu16
#define min16 _mm512_min_epu16
#define min32 _mm512_min_epu32
#define zip_low16 _mm512_unpacklo_epi16
#define zip_high16 _mm512_unpackhi_epi16
#define splat8(value) _mm512_set1_epi8((char)(value))
#define add8 _mm512_add_epi8
#define sub8 _mm512_sub_epi8
#define min8 _mm512_min_epu8
#define signed_add8 _mm512_adds_epi8
#define signed_min8 _mm512_min_epi8
#define look_up _mm512_shuffle_epi8
#define and_bits _mm512_and_si512
#define xor_bits _mm512_xor_si512
#define load128(from) _mm_loadu_si128((const __m128i *)(from))
#define load_table(from) _mm512_broadcast_i32x4(load128(from))

static inline TARGET vec load_lanes(const uint16_t *rows, const uint32_t *offsets)
{
    vec lanes = _mm512_castsi128_si512(load128(rows + offsets[0]));
    lanes = _mm512_inserti32x4(lanes, load128(rows + offsets[8]), 1);
    lanes = _mm512_inserti32x4(lanes, load128(rows + offsets[16]), 2);
    return _mm512_inserti32x4(lanes, load128(rows + offsets[24]), 3);
}

#include "vector_gather.h"
#include "vector_loops.h"
#endif
