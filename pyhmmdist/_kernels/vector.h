/* The two innermost loops of a search, each built once for every instruction set.
 *
 * Terms are short, so the lanes hold different stretches of the target, not a term's states.
 * The number of lanes is the same at every level, and so is every result.
 */
#ifndef PYHMMDIST_VECTOR_H
#define PYHMMDIST_VECTOR_H

#include <stddef.h>
#include <stdint.h>

enum {
    SCAN_LANES = 32,
    SCAN_BLOCK = 8,       /* columns that share one minimum */
    SCAN_PASS = 4,        /* columns computed together */
    SCAN_ROW_GROUP = 8,   /* a profile's width is a multiple of this */
    FILTER_LANES = 64,
    FILTER_BLOCK = 32,    /* columns that share one minimum */
    FILTER_CLASSES = 32,  /* what two byte shuffles can look up */
    FILTER_MOST_ROWS = 24,
    VECTOR_BYTES = 64     /* the widest vector, and the alignment of scratch space */
};

/* The state-level DP in saturating 16-bit integers. */
typedef struct {
    const uint16_t *profile; /* (states, width) */
    ptrdiff_t width;
    ptrdiff_t rows;
    const int32_t *link_offsets;
    const int32_t *link_sources;
    const uint16_t *link_costs;
    const uint8_t *chained; /* (rows) the only link comes from the row above, and is free */
    uint16_t gap;
    const uint16_t *states; /* lane n reads `blocks` blocks from n * stretch */
    const uint16_t *start_costs;
    const uint16_t *end_costs;
    ptrdiff_t stretch;
    ptrdiff_t blocks;
    void *scratch;    /* (2 * SCAN_PASS + 1) * (width + 1) aligned vectors */
    uint16_t *minima; /* (blocks, SCAN_LANES) */
} scan_job;

/* The phone-level edit distance in bytes. The first block only warms the DP up. */
typedef struct {
    const uint8_t *costs; /* (rows, FILTER_CLASSES) less the cost of leaving the row out, mod 256 */
    ptrdiff_t rows;
    uint8_t gap;   /* for a phone of the tape that matches no row */
    uint8_t worst; /* for leaving out every row; with the gap, at most 255 */
    const uint8_t *tape; /* ((blocks + 1) * FILTER_BLOCK, FILTER_LANES) */
    ptrdiff_t blocks;
    uint8_t *minima; /* (blocks, FILTER_LANES) */
} filter_job;

typedef struct {
    const char *name;
    void (*scan)(const scan_job *);
    void (*filter)(const filter_job *);
} vector_level;

/* The index-th level that this processor can run, from the narrowest; NULL past the last. */
const vector_level *vector_level_at(int index);

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define VECTOR_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define VECTOR_NEON 1
#endif

/* GCC and Clang enable an instruction set for one function; MSVC needs no permission. */
#if defined(__GNUC__) || defined(__clang__)
#define VECTOR_TARGET(features) __attribute__((target(features)))
#else
#define VECTOR_TARGET(features)
#endif

#endif
