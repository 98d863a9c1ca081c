/* The loops for AVX2. */
#include "vector.h"

#ifdef VECTOR_X86
#include <immintrin.h>

#define LEVEL vector_avx2
#define LEVEL_NAME "avx2"
#define TARGET VECTOR_TARGET("avx2")

typedef __m256i vec;
#define load(from) _mm256_loadu_si256((const vec *)(from))
#define store(to, value) _mm256_storeu_si256((vec *)(to), value)
#define splat16(value) _mm256_set1_epi16((short)(value))
#define add16 _mm256_adds_epu16
#define min16 _mm256_min_epu16
#define min32 _mm256_min_epu32
#define zip_low16 _mm256_unpacklo_epi16
#define zip_high16 _mm256_unpackhi_epi16
#define splat8(value) _mm256_set1_epi8((char)(value))
#define add8 _mm256_add_epi8
#define sub8 _mm256_sub_epi8
#define min8 _mm256_min_epu8
#define signed_add8 _mm256_adds_epi8
#define signed_min8 _mm256_min_epi8
#define look_up _mm256_shuffle_epi8
#define and_bits _mm256_and_si256
#define xor_bits _mm256_xor_si256
#define load128(from) _mm_loadu_si128((const __m128i *)(from))
#define load_table(from) _mm256_broadcastsi128_si256(load128(from))

static inline TARGET vec load_lanes(const uint16_t *rows, const uint32_t *offsets)
{
    const vec lanes = _mm256_castsi128_si256(load128(rows + offsets[0]));
    return _mm256_inserti128_si256(lanes, load128(rows + offsets[8]), 1);
}

#include "vector_gather.h"
#include "vector_loops.h"
#endif
