# The state-level scan: what goes into the lanes, and what comes out.

cdef enum:
    SCAN_LEAD_IN = 6  # blocks by which a lane overlaps the one before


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
