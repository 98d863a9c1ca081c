# Continuous dynamic programming over a sequence of subword units.


def match_continuous(
    const float[:, ::1] distances, const int32_t[::1] units, const int32_t[::1] pieces
):
    """Lee's Eq. 1, given the (all units, query's units) distances.

    For each of the archive's `units`, returns the cost of the best match that ends there, or
    infinity, and where that match begins. No match runs from one of the `pieces` into another.
    """
    cdef Py_ssize_t at, i, width = distances.shape[1], size = units.shape[0]
    cdef const float *here
    cdef const float *previous = NULL
    cdef float best, cost
    cdef int32_t first
    require(width > 0, "the query is empty")
    require(pieces.shape[0] == size < INT32_MAX, "each unit needs a piece")
    require_indices(units, 0, distances.shape[0], "units")
    result = np.empty(size, np.float32), np.empty(size, np.int32)
    cdef float[::1] costs = result[0]
    cdef int32_t[::1] firsts = result[1]
    # Three columns take turns. Row i + 2 is the query's unit i; row 1 is the free start.
    cdef float[:, ::1] totals = np.full((3, width + 2), np.inf, np.float32)
    cdef int32_t[:, ::1] origins = np.zeros((3, width + 2), np.int32)
    cdef Py_ssize_t now = 0, last = 1, older = 2
    with nogil:
        for at in range(size):
            now, last, older = older, now, last
            here = &distances[units[at], 0]
            if at == 0 or pieces[at] != pieces[at - 1]:
                totals[:, :] = INFINITY
                previous = here
            totals[last, 1], origins[last, 1] = 0, <int32_t>at
            for i in range(width):
                best, first = totals[last, i + 1] + 3 * here[i], origins[last, i + 1]
                cost = totals[older, i + 1] + 2 * previous[i] + here[i]
                first = origins[older, i + 1] if cost < best else first
                best = min(best, cost)
                cost = totals[last, i] + 3 * (here[max(i - 1, 0)] + here[i])
                origins[now, i + 2] = origins[last, i] if cost < best else first
                totals[now, i + 2] = min(best, cost)
            costs[at], firsts[at] = totals[now, width + 1], origins[now, width + 1]
            previous = here
    return result
