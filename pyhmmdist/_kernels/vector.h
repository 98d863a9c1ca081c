/* The innermost loops of a search, each built once for every instruction set.
 *
 * Terms are short, so the lanes hold different stretches of the target, not a term's states.
 * Every result is the same at every level.
 */
#ifndef PYHMMDIST_VECTOR_H
#define PYHMMDIST_VECTOR_H

#include <stddef.h>
#include <stdint.h>

enum {
    SCAN_LANES = 32,
    SCAN_BLOCK = 8,       /* columns that share one minimum */
    SCAN_PASS = 4,        /* columns computed together */
    SCAN_SCRATCH = 10,    /* for a row: a pass's costs and cells, and the cells to their left */
    SCAN_ROW_GROUP = 8,   /* a profile's width is a multiple of this */
    ARCS_SCRATCH = 5,     /* for a row: its costs, and its cells in two columns */
    MARK_START = 1,       /* of a state that starts a word */
    MARK_END = 2,
    FILTER_LANES = 64,
    FILTER_BLOCK = 32,    /* columns that share one bound */
    FILTER_SLOT = 8,      /* columns that share one result */
    FILTER_CLASSES = 16,  /* what one byte shuffle can look up */
    FILTER_CODES = 64,    /* a phone's class, and above it which of four members it is */
    FILTER_MID_WORD = 64, /* added to the code of a phone that does not end its word */
    FILTER_MOST_ROWS = 12,
    SIEVE_PASS = 4,       /* columns computed together */
    GRADE_LEAD_IN = 16,   /* columns before a block in which its matches may begin */
    STRING_LANES = 64,
    STRING_CODES = 48,    /* three byte shuffles; the last code pads a short string */
    STRING_LONGEST = 64,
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
    /* The rows are cut into chains. Only a chain's first row has any link but a free one from the
     * row above, and only its last is the source of such a link. */
    const int32_t *chain_stops;
    uint16_t gap;
    const uint16_t *states; /* (blocks * SCAN_BLOCK, SCAN_LANES), like the next two */
    const uint16_t *start_costs;
    const uint16_t *end_costs;
    ptrdiff_t blocks;
    void *scratch;    /* SCAN_SCRATCH * (width + 1) aligned vectors of the widest kind */
    uint16_t *minima; /* (blocks, SCAN_LANES) */
} scan_job;

/* An arc that takes a lane of the exact DP. A cell is a cost times 65536, plus its origin. */
typedef struct {
    int32_t first, length;  /* of its states; it has at least one */
    int32_t source, target; /* where the columns of its nodes begin among `node_cells` */
    uint16_t origin;        /* of a match that starts at its first state */
    uint16_t enter_cost, follow_cost;
    uint16_t best_step; /* The cheapest match that ends on it does so at this state of it, */
    uint32_t best_cell; /* and this is its cell. */
} lane_arc;

/* The exact DP through some arcs that do not depend on each other. The pattern is as above. */
typedef struct {
    const uint16_t *profile;
    ptrdiff_t width;
    ptrdiff_t rows;
    const int32_t *link_offsets;
    const int32_t *link_sources;
    const uint16_t *link_costs;
    const int32_t *chain_stops;
    uint16_t gap;
    uint16_t inside; /* for each end of a match that is not at a word boundary */
    const int32_t *states;
    const uint8_t *marks;
    uint32_t *node_cells;
    void *scratch;   /* ARCS_SCRATCH * (width + 1) aligned vectors of the widest kind */
    lane_arc *arcs;  /* the longest first */
    ptrdiff_t count; /* at most the level's `arc_lanes` */
} arcs_job;

/* What the filter's edits cost. `worst`, SIEVE_PASS gaps and a toll add up to at most 255. */
typedef struct {
    ptrdiff_t rows;
    uint8_t gap;        /* for a phone of the tape that matches no row */
    uint8_t worst;      /* for skipping every row */
    uint8_t start_toll; /* for a match that starts inside a word; at most FILTER_MID_WORD */
    uint8_t end_toll;
} filter_edits;

/* A lower bound on the edit distance in each block of a tape, from the phones' classes. */
typedef struct {
    filter_edits edits;
    int gapped;           /* If not, no row or phone is left out, and no cost exceeds its skip. */
    const uint8_t *costs; /* (rows, FILTER_CLASSES) less the row's skip and any gap, mod 256 */
    const uint8_t *tape;  /* (blocks * FILTER_BLOCK, FILTER_LANES) */
    ptrdiff_t blocks;
    uint8_t *cells;  /* (rows, FILTER_LANES) the column before the first, and then the last */
    uint8_t *minima; /* (blocks, FILTER_LANES) */
} sieve_job;

/* The least edit distance in each slot of one block a lane, from the very phones. */
typedef struct {
    filter_edits edits;
    const uint8_t *costs;  /* (rows, FILTER_CODES) less the row's skip, mod 256 */
    const uint8_t *phones; /* (GRADE_LEAD_IN + FILTER_BLOCK, FILTER_LANES) */
    uint8_t *minima;       /* (FILTER_BLOCK / FILTER_SLOT, FILTER_LANES) */
} grade_job;

/* One symbol of the text into which strings are fitted. Costs may be negative. */
typedef struct {
    int8_t pairs[STRING_CODES]; /* of matching it with each code */
    int8_t skip;                /* of leaving it out */
    int8_t end;                 /* of ending just after it */
    int8_t start;               /* of starting just after it, or earlier and skipping to there */
} text_row;

/* The least edit distance of each of many short strings, whole, from any stretch of one text. */
typedef struct {
    const text_row *text; /* Only the start and end of the first row count: it holds no symbol. */
    ptrdiff_t rows;
    const int8_t *skips;    /* (STRING_CODES) of leaving out a string's symbol; 0 for the padding */
    const uint8_t *codes;   /* blocks of (length, STRING_LANES), one after another */
    const uint8_t *lengths; /* of each block, at most STRING_LONGEST */
    ptrdiff_t blocks;
    int8_t *costs; /* (blocks, STRING_LANES) */
} strings_job;

typedef struct {
    const char *name;
    ptrdiff_t arc_lanes;
    void (*pass_arcs)(const arcs_job *);
    /* Lane n of `to` gets the blocks that begin at n * stretch of `from`. */
    void (*to_lanes)(const uint16_t *from, ptrdiff_t stretch, ptrdiff_t blocks, uint16_t *to);
    void (*scan)(const scan_job *);
    void (*sieve)(const sieve_job *);
    void (*grade)(const grade_job *);
    void (*fit_strings)(const strings_job *);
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
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 0)
#define UNROLL_TWICE _Pragma("GCC unroll 2")
#else
#define VECTOR_TARGET(features)
#define ALWAYS_INLINE __forceinline
#define PREFETCH(address) ((void)(address))
#define UNROLL_TWICE
#endif

#endif
