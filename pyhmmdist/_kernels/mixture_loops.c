/* Builds mixture_bodies.h for each precision and instruction set. */
#include "mixture_loops.h"

#include <stdint.h>
#include <string.h>

#ifdef _MSC_VER
#define restrict __restrict
#endif

#define TARGET
#define SINGLE 1
#define NAME(name) name##_float
#include "mixture_bodies.h"
#define SINGLE 0
#define NAME(name) name##_double
#include "mixture_bodies.h"

#if defined(__x86_64__) && defined(__GNUC__)
#undef TARGET
#define TARGET __attribute__((target("avx2")))
#define SINGLE 1
#define NAME(name) name##_float_avx2
#include "mixture_bodies.h"
#define SINGLE 0
#define NAME(name) name##_double_avx2
#include "mixture_bodies.h"
#define CHOOSE(loops, allowed) (allowed && __builtin_cpu_supports("avx2") ? &loops##_avx2 : &loops)
#else
#define CHOOSE(loops, allowed) ((void)allowed, &loops)
#endif

const float_loops *choose_float_loops(int allow_avx2) { return CHOOSE(loops_float, allow_avx2); }
const double_loops *choose_double_loops(int allow_avx2) { return CHOOSE(loops_double, allow_avx2); }
