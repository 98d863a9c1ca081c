/* Which of the built loops this processor and its operating system can run. */
#include "vector.h"

extern const vector_level vector_plain;

#if defined(VECTOR_X86)
extern const vector_level vector_sse, vector_avx2, vector_avx512;
static const vector_level *const levels[] = {
    &vector_plain, &vector_sse, &vector_avx2, &vector_avx512};

#ifdef _MSC_VER
#include <intrin.h>

static int count_levels(void)
{
    int top[4], basic[4], extended[4];
    __cpuid(top, 0);
    __cpuid(basic, 1);
    if (!(basic[2] >> 19 & 1)) /* SSE4.1 */
        return 1;
    if (top[0] < 7 || !(basic[2] >> 27 & 1)) /* the system says which registers it saves */
        return 2;
    const unsigned long long saved = _xgetbv(0);
    __cpuidex(extended, 7, 0);
    if ((saved & 0x06) != 0x06 || !(extended[1] >> 5 & 1)) /* AVX2 */
        return 2;
    return (saved & 0xE0) == 0xE0 && (extended[1] >> 16 & 1) && (extended[1] >> 30 & 1) ? 4 : 3;
}
#else
static int count_levels(void)
{
    if (!__builtin_cpu_supports("sse4.1"))
        return 1;
    if (!__builtin_cpu_supports("avx2"))
        return 2;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") ? 4 : 3;
}
#endif

#elif defined(VECTOR_NEON)
extern const vector_level vector_neon;
static const vector_level *const levels[] = {&vector_plain, &vector_neon};
static int count_levels(void) { return 2; }

#else
static const vector_level *const levels[] = {&vector_plain};
static int count_levels(void) { return 1; }
#endif

const vector_level *vector_level_at(int index)
{
    return 0 <= index && index < count_levels() ? levels[index] : NULL;
}
