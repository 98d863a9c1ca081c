/* Stands in for the compiler's header, so that the AVX-512 loops run on any processor. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#undef VECTOR_TARGET
#define VECTOR_TARGET(features)
