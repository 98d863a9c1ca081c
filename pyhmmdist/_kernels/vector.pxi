# The vector scan and filter: what goes into the lanes, and what is kept of their results.

from libc.stddef cimport ptrdiff_t


cdef extern from "vector.h" nogil:
    enum:
        SCAN_LANES
        SCAN_BLOCK
        SCAN_PASS
        SCAN_ROW_GROUP
        FILTER_LANES
        FILTER_BLOCK
        FILTER_CLASSES
        FILTER_MOST_ROWS
        VECTOR_BYTES

    ctypedef struct scan_job:
        const uint16_t* profile
        ptrdiff_t width
        ptrdiff_t rows
        const int32_t* link_offsets
        const int32_t* link_sources
        const uint16_t* link_costs
        const uint8_t* chained
        uint16_t gap
        const uint16_t* states
        const uint16_t* start_costs
        const uint16_t* end_costs
        ptrdiff_t stretch
        ptrdiff_t blocks
        void* scratch
        uint16_t* minima

    ctypedef struct filter_job:
        const uint8_t* costs
        ptrdiff_t rows
        uint8_t gap
        uint8_t worst
        const uint8_t* tape
        ptrdiff_t blocks
        uint8_t* minima

    ctypedef struct vector_level:
        const char* name
        void (*scan)(const scan_job*) noexcept nogil
        void (*filter)(const filter_job*) noexcept nogil

    const vector_level* vector_level_at(int index)


cdef enum:
    SCAN_LEAD_IN = 6  # blocks by which a lane overlaps the one before
    FILTER_TILE = 64  # blocks a call, so that narrow vectors find the tape still in cache


def vector_levels():
    """Name the levels that this processor can run, from the narrowest."""
    names = []
    while vector_level_at(len(names)):
        names.append(vector_level_at(len(names)).name.decode())
    return names


cdef const vector_level* level_named(str name) except NULL:
    return vector_level_at(vector_levels().index(name))


cdef class Lanes:
    """A chain of target states, cut into stretches that the scan reads side by side."""

    cdef uint16_t[:, ::1] padded  # states, start costs and end costs
    cdef Py_ssize_t size, blocks, state_count

    def __cinit__(
        self,
        const int32_t[::1] states,
        const uint8_t[::1] marks,
        const uint16_t[::1] enter_costs,
        uint16_t inside,
    ):
        cdef Py_ssize_t at, size = states.shape[0], lead_in = SCAN_LEAD_IN * SCAN_BLOCK
        cdef uint32_t highest = 0
        cdef uint16_t cost
        require(size == marks.shape[0] == enter_costs.shape[0], "each state needs its costs")
        require(size < INT32_MAX, "the chain is too long")
        self.size = size
        self.blocks = (size + SCAN_BLOCK * SCAN_LANES - 1) // (SCAN_BLOCK * SCAN_LANES)
        padded = np.empty((3, lead_in + self.blocks * SCAN_BLOCK * SCAN_LANES + 1), np.uint16)
        padded[:, :lead_in] = padded[:, lead_in + size :] = [[0], [NEVER], [NEVER]]
        self.padded = padded
        cdef uint16_t* own = &self.padded[0, lead_in]
        cdef uint16_t* starts = &self.padded[1, lead_in]
        cdef uint16_t* ends = &self.padded[2, lead_in]
        with nogil:
            for at in range(size):
                highest = max(highest, <uint32_t>states[at])
                own[at] = <uint16_t>states[at]
            for at in range(size):
                cost = inside * (~marks[at] & WORD_START)
                starts[at] = cost + min(enter_costs[at], <uint16_t>~cost)
                ends[at] = inside * ((~marks[at] & WORD_END) >> 1)
        require(highest <= 0xFFFF, "states must lie in [0, 65536)")
        self.state_count = highest + 1

    def scan(
        self,
        const uint16_t[:, ::1] profile,
        const int32_t[::1] link_offsets,
        const int32_t[::1] link_sources,
        const uint16_t[::1] link_costs,
        uint16_t gap,
        str level,
    ):
        """Bound from below the cost of any match that ends in each block of eight states."""
        cdef const vector_level* loops = level_named(level)
        cdef Py_ssize_t rows = link_offsets.shape[0] - 2, width = profile.shape[1]
        cdef const uint8_t[::1] chained = chained_rows(
            link_offsets, link_sources, link_costs, width
        )
        require(width % SCAN_ROW_GROUP == 0, "the profile's width must be a multiple of 8")
        require(self.state_count <= profile.shape[0], "the profile lacks some of the states")
        require(profile.shape[0] * width < INT32_MAX, "the profile is too large")
        cdef Py_ssize_t vectors = (2 * SCAN_PASS + 1) * (width + 1)
        cdef uint8_t[::1] scratch = np.empty((vectors + 1) * VECTOR_BYTES, np.uint8)
        result = np.empty((SCAN_LEAD_IN + self.blocks, SCAN_LANES), np.uint16)
        cdef uint16_t[:, ::1] minima = result
        cdef scan_job job = scan_job(
            &profile[0, 0], width, rows, &link_offsets[0], &link_sources[0], &link_costs[0],
            &chained[0], gap, &self.padded[0, 0], &self.padded[1, 0], &self.padded[2, 0],
            self.blocks * SCAN_BLOCK, minima.shape[0],
            &scratch[VECTOR_BYTES - <size_t>&scratch[0] % VECTOR_BYTES], &minima[0, 0],
        )
        with nogil:
            loops.scan(&job)
        return result[SCAN_LEAD_IN:].T.ravel()[: (self.size + SCAN_BLOCK - 1) // SCAN_BLOCK]


def filter_tape(
    const uint8_t[:, ::1] tape,
    const uint8_t[:, ::1] costs,
    const uint8_t[::1] skips,
    uint8_t gap,
    Py_ssize_t keep,
    str level,
):
    """Find the blocks of a tape in which a pattern's weighted edit distance is least.

    `tape` is (32 × (blocks + 1), 64) phone classes, of which the first 32 rows only lead in.
    `costs` is (rows, 32); a row left out costs its `skips`, and a phone left out `gap`.
    Returns rows of (cost, block, lane), among them the `keep` least in that order.
    """
    cdef const vector_level* loops = level_named(level)
    cdef Py_ssize_t row, block, lane, tile = 0, count = 0, below = 0
    cdef Py_ssize_t blocks = tape.shape[0] // FILTER_BLOCK - 1
    cdef Py_ssize_t[256] tally
    cdef int limit = 256
    cdef Py_ssize_t worst = sum(skips)
    cdef uint8_t least
    cdef uint8_t[FILTER_MOST_ROWS][FILTER_CLASSES] relative
    cdef uint8_t[FILTER_TILE][FILTER_LANES] minima
    require(tape.shape[1] == FILTER_LANES and blocks >= 0, "the tape has the wrong shape")
    require(0 < costs.shape[0] <= FILTER_MOST_ROWS, "the pattern is empty or too long")
    require(costs.shape[1] == FILTER_CLASSES and keep > 0, "bad costs or count")
    require(skips.shape[0] == costs.shape[0] and worst + gap <= 255, "bad costs of gaps")
    keep = min(keep, blocks * FILTER_LANES)
    # No cost is recorded more than `keep` times, and pages that stay unused cost nothing.
    result = np.empty((min(blocks * FILTER_LANES, 256 * keep), 3), np.int32)
    cdef int32_t[:, ::1] found = result
    cdef filter_job job = filter_job(
        &relative[0][0], costs.shape[0], gap, <uint8_t>worst, NULL, 0, &minima[0][0]
    )
    with nogil:
        for row in range(costs.shape[0]):
            for lane in range(FILTER_CLASSES):
                relative[row][lane] = <uint8_t>min(costs[row, lane] - skips[row], <int>gap)
        for lane in range(256):
            tally[lane] = 0
        while tile < blocks:
            job.tape = &tape[tile * FILTER_BLOCK, 0]
            job.blocks = min(blocks - tile, <Py_ssize_t>FILTER_TILE)
            loops.filter(&job)
            for block in range(job.blocks):
                least = 255
                for lane in range(FILTER_LANES):
                    least = min(least, minima[block][lane])
                if least >= limit:
                    continue
                for lane in range(FILTER_LANES):
                    if minima[block][lane] >= limit:
                        continue
                    found[count, 0] = minima[block][lane]
                    found[count, 1] = <int32_t>(tile + block)
                    found[count, 2] = <int32_t>lane
                    count += 1
                    tally[minima[block][lane]] += 1
                    below += 1
                    while below >= keep:
                        limit -= 1
                        below -= tally[limit]
            tile += FILTER_TILE
    return result[:count][result[:count, 0] <= limit]
