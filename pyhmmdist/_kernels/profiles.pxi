# A term's costs, laid out for the scan and the exact DP.

cdef enum:
    PROFILE_TILE = 256  # states that are transposed together


cdef inline void round_costs(
    const float* distances, float scale, Py_ssize_t count, uint16_t* costs
) noexcept nogil:
    cdef Py_ssize_t state
    cdef float cost
    cdef float[PROFILE_TILE] bounded  # In two loops, since compilers then vectorise both.
    for state in range(count):
        cost = distances[state] * scale + <float>0.5
        cost = cost if cost < NEVER else NEVER
        bounded[state] = cost if cost > 0 else 0
    for state in range(count):
        costs[state] = <uint16_t><int32_t>bounded[state]


def cost_profile(const float[:, ::1] distances, const float[::1] scales):
    """Scale each row, round it to 16 bits, and transpose. Columns of zeros pad it for the scan."""
    cdef Py_ssize_t rows = distances.shape[0], size = distances.shape[1]
    cdef Py_ssize_t width = (rows + SCAN_ROW_GROUP - 1) // SCAN_ROW_GROUP * SCAN_ROW_GROUP
    cdef Py_ssize_t group, row, part, first, state, count
    cdef uint16_t[SCAN_ROW_GROUP][PROFILE_TILE] by_row
    cdef uint16_t[PROFILE_TILE][SCAN_ROW_GROUP] by_state
    require(scales.shape[0] == rows, "each row needs a scale")
    result = np.empty((size, width), np.uint16)
    cdef uint16_t[:, ::1] profile = result
    with nogil:
        for part in range((size + PROFILE_TILE - 1) // PROFILE_TILE):
            first = part * PROFILE_TILE
            count = min(size - first, <Py_ssize_t>PROFILE_TILE)
            for group in range(0, width, 8):
                memset(by_row, 0, sizeof(by_row))
                for row in range(min(rows - group, <Py_ssize_t>SCAN_ROW_GROUP)):
                    round_costs(
                        &distances[group + row, first], scales[group + row], count, by_row[row]
                    )
                for state in range(PROFILE_TILE):
                    for row in range(SCAN_ROW_GROUP):
                        by_state[state][row] = by_row[row][state]
                for state in range(count):
                    memcpy(&profile[first + state, group], by_state[state], sizeof(by_state[0]))
    return result
