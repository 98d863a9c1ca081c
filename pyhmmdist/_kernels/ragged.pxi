# Rows of different lengths in one flat array. In a small search, NumPy's many calls for each of
# these would cost more than the work. They keep the GIL, which takes longer to get back.

def join_ranges(const int64_t[::1] firsts not None, const int64_t[::1] stops not None):
    """Concatenate the ranges from each first up to its stop, and say where each begins."""
    cdef Py_ssize_t run, at, size = 0
    require(firsts.shape[0] == stops.shape[0], "each run needs a stop")
    offset_array = np.empty(firsts.shape[0] + 1, np.int64)
    cdef int64_t[::1] offsets = offset_array
    offsets[0] = 0
    for run in range(firsts.shape[0]):
        if not (0 <= firsts[run] <= stops[run] and stops[run] - firsts[run] < INT32_MAX - size):
            raise ValueError("runs must not be negative or huge")
        size += stops[run] - firsts[run]
        offsets[run + 1] = size
    result = np.empty(size, np.int64)
    cdef int64_t[::1] indices = result
    for run in range(firsts.shape[0]):
        for at in range(offsets[run], offsets[run + 1]):
            indices[at] = firsts[run] + at - offsets[run]
    return result, offset_array


def sum_rows(const double[::1] values not None, const int64_t[::1] offsets not None):
    cdef Py_ssize_t row, at
    cdef double total
    require(offsets.shape[0] > 0, "the rows have no end")
    result = np.empty(offsets.shape[0] - 1)
    cdef double[::1] sums = result
    for row in range(sums.shape[0]):
        if not 0 <= offsets[row] <= offsets[row + 1] <= values.shape[0]:
            raise ValueError("the rows do not fit their values")
        total = 0
        for at in range(offsets[row], offsets[row + 1]):
            total += values[at]
        sums[row] = total
    return result
