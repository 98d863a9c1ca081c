# The state-level scan: what goes into the lanes, and what comes out.

cdef enum:
    SCAN_LEAD_IN = 6  # blocks by which a lane overlaps the one before


@cython.final
@cython.internal
cdef class RowScanner:
    """Holds a chain of target states, cut into stretches that the scan reads side by side."""

    cdef const vector_level* loops
    cdef Scratch room
    cdef uint16_t* lanes  # states, start costs and end costs, a column after a column
    cdef Py_ssize_t size, blocks

    def __cinit__(self, str level):
        self.loops, self.room = level_named(level), Scratch()

    cdef inline Py_ssize_t block_count(self) noexcept nogil:
        return (self.size + SCAN_BLOCK - 1) // SCAN_BLOCK

    cdef int lay_out(
        self,
        const int32_t* states,
        const uint8_t* marks,
        const uint16_t* enter_costs,
        Py_ssize_t size,
        uint16_t inside,
    ) except -1 nogil:
        cdef Py_ssize_t at, part, lead_in = SCAN_LEAD_IN * SCAN_BLOCK
        cdef Py_ssize_t blocks = (size + SCAN_BLOCK * SCAN_LANES - 1) // (SCAN_BLOCK * SCAN_LANES)
        cdef Py_ssize_t part_size = (SCAN_LEAD_IN + blocks) * SCAN_BLOCK * SCAN_LANES
        cdef uint16_t cost
        cdef int padding
        self.lanes = <uint16_t*>self.room.room(4 * part_size, sizeof(uint16_t))
        self.size, self.blocks = size, SCAN_LEAD_IN + blocks
        cdef uint16_t* padded = self.lanes + 3 * part_size
        cdef uint16_t* values = padded + lead_in
        for part in range(3):
            # The padding is state 0, at which no match may start or end.
            padding = 0xFF if part else 0
            memset(padded, padding, lead_in * sizeof(uint16_t))
            memset(values + size, padding, (part_size - lead_in - size) * sizeof(uint16_t))
            if part == 0:
                for at in range(size):
                    values[at] = <uint16_t>states[at]
            elif part == 1:
                for at in range(size):
                    cost = inside * (~marks[at] & WORD_START)
                    values[at] = cost + min(enter_costs[at], <uint16_t>~cost)
            else:
                for at in range(size):
                    values[at] = inside * ((~marks[at] & WORD_END) >> 1)
            self.loops.to_lanes(
                padded, blocks * SCAN_BLOCK, self.blocks, self.lanes + part * part_size
            )
        return 0

    cdef const uint16_t* bound(self, const Rows* rows, Scratch scratch) except NULL nogil:
        """Bound from below the cost of any match that ends in each block. They lie in `scratch`."""
        cdef Py_ssize_t lane, block, stretch = self.blocks - SCAN_LEAD_IN
        cdef Py_ssize_t vectors = SCAN_SCRATCH * (rows.profile_width + 1)
        cdef Py_ssize_t part_size = self.blocks * SCAN_BLOCK * SCAN_LANES
        cdef uint16_t* room = <uint16_t*>scratch.room(
            vectors * VECTOR_BYTES // 2 + 2 * self.blocks * SCAN_LANES, sizeof(uint16_t)
        )
        cdef uint16_t* minima = room + vectors * VECTOR_BYTES // 2
        cdef uint16_t* bounds = minima + self.blocks * SCAN_LANES
        cdef scan_job job = scan_job(
            rows.profile, rows.profile_width, rows.count, rows.link_offsets, rows.link_sources,
            rows.link_costs, rows.chain_stops, narrow_cost(rows.gap), self.lanes,
            self.lanes + part_size, self.lanes + 2 * part_size, self.blocks, room, minima,
        )
        self.loops.scan(&job)
        for lane in range(SCAN_LANES):
            for block in range(stretch):
                bounds[lane * stretch + block] = minima[(SCAN_LEAD_IN + block) * SCAN_LANES + lane]
        return bounds


@cython.final
cdef class Lanes:
    """A chain of target states, laid out once for the scans of many patterns and threads."""

    cdef RowScanner scanner
    cdef Py_ssize_t state_count

    def __cinit__(
        self,
        const int32_t[::1] states not None,
        const uint8_t[::1] marks not None,
        const uint16_t[::1] enter_costs not None,
        uint16_t inside,
        str level not None,
    ):
        cdef Py_ssize_t size = states.shape[0]
        require(size == marks.shape[0] == enter_costs.shape[0], "each state needs its costs")
        require(size < INT32_MAX, "the chain is too long")
        require_indices(states, 0, 0x10000, "states")
        self.scanner, self.state_count = RowScanner(level), np.max(states, initial=0) + 1
        if size:
            self.scanner.lay_out(&states[0], &marks[0], &enter_costs[0], size, inside)

    def scan(self, profile, link_offsets, link_sources, link_costs, uint16_t gap):
        """Bound from below the cost of any match that ends in each block of eight states."""
        cdef CheckedPattern pattern = CheckedPattern(
            profile, link_offsets, link_sources, link_costs, None
        )
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t count = self.scanner.block_count()
        require(self.state_count <= pattern.state_count, "the profile lacks some of the states")
        require(
            can_gather(&pattern.rows, pattern.state_count),
            "the profile is too large, or its width is not a multiple of 8",
        )
        pattern.rows.gap = packed(gap)
        result = np.empty(count, np.uint16)
        cdef uint16_t[::1] bounds = result
        if count:
            with nogil:
                memcpy(&bounds[0], self.scanner.bound(&pattern.rows, scratch), 2 * count)
        return result
