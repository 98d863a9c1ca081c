# A term's costs, laid out for the scan and the exact DP.

def cost_profile(const float[:, ::1] distances, const float[::1] scales):
    """Scale each row, round it to 16 bits, and transpose. Columns of zeros pad it for the scan."""
    cdef Py_ssize_t rows = distances.shape[0], size = distances.shape[1]
    cdef Py_ssize_t row, part, first, state, count
    cdef uint16_t[256] costs
    cdef float cost
    require(scales.shape[0] == rows, "each row needs a scale")
    width = (rows + SCAN_ROW_GROUP - 1) // SCAN_ROW_GROUP * SCAN_ROW_GROUP
    result = np.zeros((size, width), np.uint16)
    cdef uint16_t[:, ::1] profile = result
    with nogil:
        for part in range((size + 255) // 256):
            first = part * 256
            count = min(size - first, 256)
            for row in range(rows):
                for state in range(count):
                    cost = distances[row, first + state] * scales[row] + <float>0.5
                    cost = cost if cost < NEVER else NEVER
                    costs[state] = <uint16_t><int32_t>(cost if cost > 0 else 0)
                for state in range(count):
                    profile[first + state, row] = costs[state]
    return result
