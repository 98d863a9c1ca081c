/* The loops for NEON, which every 64-bit Arm processor has. */
#include "vector.h"

#ifdef VECTOR_NEON
#include <arm_neon.h>

#define LEVEL vector_neon
#define LEVEL_NAME "128"
#define TARGET

typedef uint8x16_t vec;
#define as16(operation, a, b) \
    vreinterpretq_u8_u16(operation(vreinterpretq_u16_u8(a), vreinterpretq_u16_u8(b)))
#define as_signed(operation, a, b) \
    vreinterpretq_u8_s8(operation(vreinterpretq_s8_u8(a), vreinterpretq_s8_u8(b)))
#define load(from) vld1q_u8((const uint8_t *)(from))
#define store(to, value) vst1q_u8((uint8_t *)(to), value)
#define splat16(value) vreinterpretq_u8_u16(vdupq_n_u16(value))
#define add16(a, b) as16(vqaddq_u16, a, b)
#define min16(a, b) as16(vminq_u16, a, b)
#define min32(a, b) vreinterpretq_u8_u32(vminq_u32(vreinterpretq_u32_u8(a), vreinterpretq_u32_u8(b)))
#define zip_low16(a, b) as16(vzip1q_u16, a, b)
#define zip_high16(a, b) as16(vzip2q_u16, a, b)
#define splat8 vdupq_n_u8
#define add8 vaddq_u8
#define sub8 vsubq_u8
#define min8 vminq_u8
#define signed_add8(a, b) as_signed(vqaddq_s8, a, b)
#define signed_min8(a, b) as_signed(vminq_s8, a, b)
#define look_up(table, indices) vqtbl1q_u8(table, vandq_u8(indices, vdupq_n_u8(0x8F)))
#define and_bits vandq_u8
#define xor_bits veorq_u8
#define load_table load
#define load_lanes(rows, offsets) load((rows) + *(offsets))

#include "vector_gather.h"
#include "vector_loops.h"
#endif
