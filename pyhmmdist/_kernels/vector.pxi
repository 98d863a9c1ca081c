# The vector loops of each instruction set.

from libc.stddef cimport ptrdiff_t
from libc.string cimport strcmp


cdef extern from "vector.h" nogil:
    enum:
        SCAN_LANES
        SCAN_BLOCK
        SCAN_SCRATCH
        SCAN_ROW_GROUP
        ARCS_SCRATCH
        FILTER_LANES
        FILTER_BLOCK
        FILTER_SLOT
        FILTER_CLASSES
        FILTER_CODES
        FILTER_MID_WORD
        FILTER_MOST_ROWS
        SIEVE_PASS
        GRADE_LEAD_IN
        STRING_LANES
        STRING_CODES
        STRING_LONGEST
        VECTOR_BYTES

    ctypedef struct scan_job:
        const uint16_t* profile
        ptrdiff_t width
        ptrdiff_t rows
        const int32_t* link_offsets
        const int32_t* link_sources
        const uint16_t* link_costs
        const int32_t* chain_stops
        uint16_t gap
        const uint16_t* states
        const uint16_t* start_costs
        const uint16_t* end_costs
        ptrdiff_t blocks
        void* scratch
        uint16_t* minima

    ctypedef struct lane_arc:
        int32_t first
        int32_t length
        int32_t source
        int32_t target
        uint16_t origin
        uint16_t enter_cost
        uint16_t follow_cost
        uint16_t best_step
        uint32_t best_cell

    ctypedef struct arcs_job:
        const uint16_t* profile
        ptrdiff_t width
        ptrdiff_t rows
        const int32_t* link_offsets
        const int32_t* link_sources
        const uint16_t* link_costs
        const int32_t* chain_stops
        uint16_t gap
        uint16_t inside
        const int32_t* states
        const uint8_t* marks
        uint32_t* node_cells
        void* scratch
        lane_arc* arcs
        ptrdiff_t count

    ctypedef struct filter_edits:
        ptrdiff_t rows
        uint8_t gap
        uint8_t worst
        uint8_t start_toll
        uint8_t end_toll

    ctypedef struct sieve_job:
        filter_edits edits
        int gapped
        const uint8_t* costs
        const uint8_t* tape
        ptrdiff_t blocks
        uint8_t* cells
        uint8_t* minima

    ctypedef struct grade_job:
        filter_edits edits
        const uint8_t* costs
        const uint8_t* phones
        uint8_t* minima

    ctypedef struct text_row:
        int8_t[STRING_CODES] pairs
        int8_t skip
        int8_t end
        int8_t start

    ctypedef struct strings_job:
        const text_row* text
        ptrdiff_t rows
        const int8_t* skips
        const uint8_t* codes
        const uint8_t* lengths
        ptrdiff_t blocks
        int8_t* costs

    ctypedef struct vector_level:
        const char* name
        ptrdiff_t arc_lanes
        void (*pass_arcs)(const arcs_job*) noexcept nogil
        void (*to_lanes)(const uint16_t*, ptrdiff_t, ptrdiff_t, uint16_t*) noexcept nogil
        void (*scan)(const scan_job*) noexcept nogil
        void (*sieve)(const sieve_job*) noexcept nogil
        void (*grade)(const grade_job*) noexcept nogil
        void (*fit_strings)(const strings_job*) noexcept nogil

    const vector_level* vector_level_at(int index)
    void PREFETCH(const void* address)


def vector_levels():
    """Name the levels that this processor can run, from the narrowest."""
    names = []
    while vector_level_at(len(names)):
        names.append(vector_level_at(len(names)).name.decode())
    return names


cdef const vector_level* level_named(str name) except NULL:
    cdef int index = 0
    cdef bytes wanted = name.encode()
    while vector_level_at(index) and strcmp(vector_level_at(index).name, wanted):
        index += 1
    if not vector_level_at(index):
        raise ValueError(f"this processor has no level {name!r}")
    return vector_level_at(index)
