# Liu's graph DP (Eq. 9) for any real costs, keeping every path. Search uses `GraphMatcher`
# instead, which is the same recursion on 16-bit costs and remembers only where a match began.


cdef inline void keep_least(
    double* least, int32_t* where, double cost, int32_t place
) noexcept nogil:
    if cost < least[0]:
        least[0], where[0] = cost, place


def graph_paths(
    const double[:, ::1] profile,
    const int32_t[::1] link_offsets,
    const int32_t[::1] link_sources,
    const int32_t[::1] states,
    const int32_t[::1] state_offsets,
    const int32_t[::1] sources,
    const int32_t[::1] targets,
    const double[::1] row_durations,
    const double[::1] state_durations,
    *,
    double gap,
    double phi_scale,
    bint anywhere,
    check,
):
    """Find the cheapest match that ends at each place among the target's `states`.

    `profile[s, r]` is the cost of pattern state r against target state s. A step in one graph only
    pays that, `gap`, and `phi_scale` times φ. Matches cover whole arcs, unless `anywhere`.

    Returns each place's cost (infinite if none), the pattern state that ends it, and for each place
    and pattern state the pair before it on its path. The first pair of a path follows place -1.
    """
    cdef Py_ssize_t rows = profile.shape[1], places = states.shape[0]
    cdef Py_ssize_t arc, row, link, first, stop, kind
    cdef int32_t at, source, before, before_row
    cdef double best, cost, duration, share
    require(link_offsets.shape[0] == rows + 2, "each pattern state needs its links and its costs")
    require_offsets(link_offsets, link_sources.shape[0], "link_offsets")
    for row in range(rows + 1):
        for link in range(link_offsets[row], link_offsets[row + 1]):
            require(0 <= link_sources[link] <= row, "the pattern must be in topological order")
            require(row < rows or link_sources[link] > 0, "the pattern has an empty path")
    require_indices(states, 0, profile.shape[0], "states")
    require_offsets(state_offsets, places, "state_offsets")
    require_arcs(sources, targets)
    require(sources.shape[0] == state_offsets.shape[0] - 1, "the arcs' arrays differ in length")
    require(
        row_durations.shape[0] == rows and state_durations.shape[0] == profile.shape[0],
        "each state needs a duration",
    )
    pairs = np.full((places, rows, 2), -1, np.int32)
    result = np.full(places, np.inf), np.zeros(places, np.int32), pairs
    cdef double[::1] costs = result[0]
    cdef int32_t[::1] last_rows = result[1]
    cdef int32_t[:, :, ::1] previous = result[2]
    # A column has, for each pattern state, the least cost so far and the place that gave it. Its
    # second half adds that place's share of φ first, so that the minimum at a node stays exact.
    cdef Py_ssize_t old = node_count(targets), new = old + 1
    cdef double[:, :, ::1] least = np.full((old + 2, 2, rows), np.inf)
    cdef int32_t[:, :, ::1] where = np.full((old + 2, 2, rows), -1, np.int32)
    cdef Pacer pacer = Pacer(check)
    with nogil:
        for arc in range(sources.shape[0]):
            first, stop = state_offsets[arc], state_offsets[arc + 1]
            for kind in range(2):
                for row in range(rows):
                    least[old, kind, row] = least[sources[arc], kind, row]
                    where[old, kind, row] = where[sources[arc], kind, row]
            for at in range(<int32_t>first, <int32_t>stop):
                pacer.count(8 * (rows + link_sources.shape[0]))
                duration = state_durations[states[at]]
                for row in range(rows):
                    share = phi_scale * duration / row_durations[row]
                    best, before, before_row = INFINITY, -1, -1
                    for link in range(link_offsets[row], link_offsets[row + 1]):
                        source = link_sources[link] - 1
                        if source < 0:
                            if (anywhere or at == first) and 0 <= best:
                                best, before, before_row = 0, -1, -1
                            continue
                        if least[old, 0, source] <= best:
                            best, before_row = least[old, 0, source], source
                            before = where[old, 0, source]
                        cost = phi_scale * (row_durations[source] + row_durations[row]) / duration
                        cost += least[new, 0, source] + gap
                        if cost < best:
                            best, before, before_row = cost, at, source
                    cost = least[old, 1, row] + share + gap
                    if cost < best:
                        best, before, before_row = cost, where[old, 1, row], <int32_t>row
                    previous[at, row, 0], previous[at, row, 1] = before, before_row
                    least[new, 0, row] = best + profile[states[at], row]
                    least[new, 1, row] = least[new, 0, row] + share
                    where[new, 0, row] = where[new, 1, row] = at
                if anywhere or at == stop - 1:
                    for link in range(link_offsets[rows], link_offsets[rows + 1]):
                        source = link_sources[link] - 1
                        keep_least(&costs[at], &last_rows[at], least[new, 0, source], source)
                old, new = new, old
            pacer.count(8 * rows)
            for kind in range(2):
                for row in range(rows):
                    keep_least(
                        &least[targets[arc], kind, row], &where[targets[arc], kind, row],
                        least[old, kind, row], where[old, kind, row],
                    )
    return result
