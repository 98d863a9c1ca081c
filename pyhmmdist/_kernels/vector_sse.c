/* The loops for SSE4.1. */
#include "vector.h"

#ifdef VECTOR_X86
#include <immintrin.h>

#define LEVEL vector_sse
#define LEVEL_NAME "128"
#define TARGET VECTOR_TARGET("sse4.1")

typedef __m128i vec;
#define load(from) _mm_loadu_si128((const vec *)(from))
#define store(to, value) _mm_storeu_si128((vec *)(to), value)
#define splat16(value) _mm_set1_epi16((short)(value))
#define add16 _mm_adds_epu16
#define min16 _mm_min_epu16
#define min32 _mm_min_epu32
#define zip_low16 _mm_unpacklo_epi16
#define zip_high16 _mm_unpackhi_epi16
#define splat8(value) _mm_set1_epi8((char)(value))
#define add8 _mm_add_epi8
#define sub8 _mm_sub_epi8
#define min8 _mm_min_epu8
#define signed_add8 _mm_adds_epi8
#define signed_min8 _mm_min_epi8
#define look_up _mm_shuffle_epi8
#define and_bits _mm_and_si128
#define xor_bits _mm_xor_si128
#define load_table load
#define load_lanes(rows, offsets) load((rows) + *(offsets))

#include "vector_gather.h"
#include "vector_loops.h"
#endif
