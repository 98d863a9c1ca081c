# The exact DP of a pattern graph against an acyclic target graph (Liu et al., Eq. 9).
#
# A cell holds its cost in the upper 32 bits and the target state at which its match began in the
# lower 32, so one integer minimum picks the better path and carries the back-trace with it.
# This file takes one arc at a time, for any costs; graph_lanes.pxi is the quick way for most.

from libc.string cimport memcpy

cdef uint64_t UNREACHED = (<uint64_t>1) << 61

cdef enum:
    MOST_ROWS = 4096  # keeps the sum down a column within 32 bits


cdef struct Rows:
    # Row 0 stands for the start; rows 1 to `count` are the pattern's states in topological order.
    Py_ssize_t count
    const int32_t* link_offsets
    const int32_t* link_sources
    const uint16_t* link_costs
    const uint8_t* chained
    const int32_t* chain_stops
    const float* durations
    const uint16_t* profile
    Py_ssize_t profile_width
    uint64_t gap
    float phi_scale


cdef struct Cells:
    # A row's cell to the left of three columns, and its cells in them.
    uint64_t corner, first, second, third


cdef chained_rows(
    const int32_t[::1] link_offsets,
    const int32_t[::1] link_sources,
    const uint16_t[::1] link_costs,
    Py_ssize_t profile_width,
):
    """Check a pattern, and mark the states whose only link is a free one from the row above.

    The links into row r + 1, and last into the end, are those from link_offsets[r].
    """
    cdef Py_ssize_t row, link, rows = link_offsets.shape[0] - 2
    require(0 < rows <= min(profile_width, <Py_ssize_t>MOST_ROWS), "bad number of pattern states")
    require(0 < link_sources.shape[0] == link_costs.shape[0], "each link needs a cost")
    require_offsets(link_offsets, link_sources.shape[0], "link_offsets")
    result = np.empty(rows + 1, np.uint8)
    cdef uint8_t[::1] chained = result
    for row in range(rows + 1):
        require(link_offsets[row] < link_offsets[row + 1], "each state needs a predecessor")
        for link in range(link_offsets[row], link_offsets[row + 1]):
            require(0 <= link_sources[link] <= row, "the pattern must be in topological order")
        link = link_offsets[row]
        chained[row] = (
            link_offsets[row + 1] == link + 1 and link_sources[link] == row and not link_costs[link]
        )
    return result


cdef chain_stops(
    const uint8_t[::1] chained, const int32_t[::1] link_offsets, const int32_t[::1] link_sources
):
    """Cut a checked pattern wherever a link enters or leaves other than from row to row."""
    cdef Py_ssize_t row, link, count = 0, rows = chained.shape[0] - 1
    result = np.zeros(rows + 1, np.int32)
    cdef int32_t[::1] stops = result
    for row in range(rows + 1):
        if not chained[row] or row == rows:
            stops[row] = True
            for link in range(link_offsets[row], link_offsets[row + 1]):
                stops[link_sources[link]] = True
    for row in range(1, rows + 1):
        if stops[row]:
            stops[count] = row
            count += 1
    return result[:count]


@cython.final
cdef class CheckedPattern:
    """Owns the arrays that a pattern's `Rows` point into."""

    cdef Rows rows
    cdef Py_ssize_t state_count  # of the profile
    cdef tuple arrays

    def __cinit__(
        self,
        const uint16_t[:, ::1] profile not None,
        const int32_t[::1] link_offsets not None,
        const int32_t[::1] link_sources not None,
        const uint16_t[::1] link_costs not None,
        const float[::1] durations,
    ):
        cdef const uint8_t[::1] chained = chained_rows(
            link_offsets, link_sources, link_costs, profile.shape[1]
        )
        cdef const int32_t[::1] stops = chain_stops(chained, link_offsets, link_sources)
        require(profile.shape[0] > 0, "the profile is empty")
        self.arrays = profile, link_offsets, link_sources, link_costs, durations, chained, stops
        self.state_count = profile.shape[0]
        self.rows = Rows(
            link_offsets.shape[0] - 2, &link_offsets[0], &link_sources[0], &link_costs[0],
            &chained[0], &stops[0], NULL, &profile[0, 0], profile.shape[1], 0, 0,
        )
        if durations is not None:
            require(durations.shape[0] == self.rows.count, "each pattern state needs a duration")
            require(np.min(durations) > 0, "bad durations")
            self.rows.durations = &durations[0]


cdef inline uint64_t packed(uint64_t cost) noexcept nogil:
    return cost << 32


cdef inline uint64_t penalty(uint16_t cost) noexcept nogil:
    return UNREACHED if cost == NEVER else packed(cost)


cdef inline uint16_t narrow_cost(uint64_t cell) noexcept nogil:
    """The reverse of `penalty`."""
    return <uint16_t>min(cell >> 32, <uint64_t>NEVER)


cdef inline uint64_t half_phi(const Rows* rows, float duration, float other) noexcept nogil:
    return packed(<uint64_t>min(rows.phi_scale * duration / other, <float>NEVER))


cdef inline uint64_t follow_links(
    const Rows* rows, Py_ssize_t row, const uint64_t* column
) noexcept nogil:
    """The cheapest way from a column into the state after `row` states, or into the end."""
    cdef Py_ssize_t link
    cdef uint64_t best = UNREACHED
    for link in range(rows.link_offsets[row], rows.link_offsets[row + 1]):
        best = min(best, column[rows.link_sources[link]] + packed(rows.link_costs[link]))
    return best


cdef inline void advance_column(
    const Rows* rows, const uint16_t* costs, const uint64_t* old, uint64_t* new, bint gaps_pay
) noexcept nogil:
    cdef Py_ssize_t row, count = rows.count
    cdef const uint8_t* chained = rows.chained
    cdef uint64_t cell, stepped, left, gap = rows.gap, diagonal = old[0], above = UNREACHED
    for row in range(count):
        if not chained[row]:
            diagonal, above = follow_links(rows, row, old), follow_links(rows, row, new)
        cell, left = packed(costs[row]), old[row + 1]
        stepped = gap + cell if gaps_pay else gap
        above = min(min(diagonal + cell, left + stepped), above + stepped)
        new[row + 1], diagonal = above, left


cdef inline uint64_t paid_cell(
    uint64_t diagonal, uint64_t above, uint64_t left, uint64_t gap, uint16_t cost
) noexcept nogil:
    return min(diagonal, min(above, left) + gap) + packed(cost)


cdef inline uint64_t follow_three(
    const Rows* rows, Py_ssize_t row, const Cells* chain_ends, Cells* best
) noexcept nogil:
    """As `follow_links`, for three columns. Returns the cost of a link from the start."""
    cdef Py_ssize_t link
    cdef uint64_t cost, from_start = UNREACHED
    cdef const Cells* source
    best[0] = Cells(UNREACHED, UNREACHED, UNREACHED, UNREACHED)
    for link in range(rows.link_offsets[row], rows.link_offsets[row + 1]):
        cost = packed(rows.link_costs[link])
        if rows.link_sources[link] == 0:
            from_start = min(from_start, cost)
            continue
        source = &chain_ends[rows.link_sources[link]]
        best.corner = min(best.corner, source.corner + cost)
        best.first = min(best.first, source.first + cost)
        best.second = min(best.second, source.second + cost)
        best.third = min(best.third, source.third + cost)
    return from_start


cdef inline void advance_three_columns(
    const Rows* rows,
    const int32_t* states,
    const uint64_t* starts,
    uint64_t* column,
    Cells* chain_ends,
    Cells* finished,
) noexcept nogil:
    """Advance a column in place by three states, as many as most phones have, where gaps pay.

    A cell waits for the one above it, so three at a time keep the processor busy, and only the
    last column is stored. `finished` gets the cost of the whole pattern in each.
    """
    cdef const uint16_t* first_costs = rows.profile + states[0] * rows.profile_width
    cdef const uint16_t* second_costs = rows.profile + states[1] * rows.profile_width
    cdef const uint16_t* third_costs = rows.profile + states[2] * rows.profile_width
    cdef const int32_t* stops = rows.chain_stops
    cdef Py_ssize_t stop, row = 0
    cdef uint64_t corner, first, second, third, left, new_first, new_second, from_start
    cdef uint64_t gap = rows.gap
    cdef Cells entry
    while row < rows.count:
        from_start = follow_three(rows, row, chain_ends, &entry)
        corner = column[row + 1]
        first = min(entry.corner, starts[0] + from_start)
        first = paid_cell(first, entry.first, corner, gap, first_costs[row])
        second = min(entry.first, starts[1] + from_start)
        second = paid_cell(second, entry.second, first, gap, second_costs[row])
        third = min(entry.second, starts[2] + from_start)
        third = paid_cell(third, entry.third, second, gap, third_costs[row])
        row += 1
        column[row] = third
        stop = stops[0]
        while row < stop:
            left = column[row + 1]
            new_first = paid_cell(corner, first, left, gap, first_costs[row])
            new_second = paid_cell(first, second, new_first, gap, second_costs[row])
            third = paid_cell(second, third, new_second, gap, third_costs[row])
            corner, first, second = left, new_first, new_second
            row += 1
            column[row] = third
        chain_ends[row] = Cells(corner, first, second, third)
        stops += 1
    follow_three(rows, row, chain_ends, finished)


cdef inline void advance_timed_column(
    const Rows* rows, const uint16_t* costs, float duration, const uint64_t* old, uint64_t* new
) noexcept nogil:
    # φ depends on the target state that was left. A timed column has a second half, in which that
    # state's share is already added, so that the minimum over the arcs into a node stays exact.
    cdef Py_ssize_t row, link, source, half = rows.count + 1
    cdef uint64_t share, above, step
    new[half] = UNREACHED
    for row in range(1, half):
        share = half_phi(rows, duration, rows.durations[row - 1])
        above = UNREACHED
        for link in range(rows.link_offsets[row - 1], rows.link_offsets[row]):
            source = rows.link_sources[link]
            if source:
                step = half_phi(rows, rows.durations[source - 1], duration)
                above = min(above, new[source] + packed(rows.link_costs[link]) + step)
        above += half_phi(rows, rows.durations[row - 1], duration)
        step = min(above, old[half + row] + share) + rows.gap
        new[row] = min(follow_links(rows, row - 1, old), step) + packed(costs[row - 1])
        new[half + row] = new[row] + share


cdef struct Match:
    int32_t cost  # -1 if there is none
    int32_t first, last  # of the target's states


cdef struct TargetArcs:
    const int32_t* states
    const uint8_t* marks
    const int32_t* state_offsets
    const int32_t* sources
    const int32_t* targets
    const uint16_t* enter_costs
    const uint16_t* follow_costs
    const float* state_durations
    Py_ssize_t state_count  # All the states are less than this.
    uint64_t inside  # the cost of an end that is not at a word boundary
    bint gaps_pay


cdef inline void keep_cheaper(
    uint64_t* best, Match* match, const TargetArcs* target, uint64_t cost, Py_ssize_t last
) noexcept nogil:
    cost += 0 if target.marks[last] & WORD_END else target.inside
    if cost < best[0]:
        best[0] = cost
        match[0] = Match(<int32_t>(cost >> 32), <int32_t>(cost & 0x7FFFFFFF), <int32_t>last)


cdef inline uint64_t start_cell(
    const TargetArcs* target, uint64_t enter, Py_ssize_t at
) noexcept nogil:
    return enter + at + (0 if target.marks[at] & WORD_START else target.inside)


cdef uint64_t* pass_arc(
    const Rows* rows,
    const TargetArcs* target,
    Py_ssize_t arc,
    uint64_t enter,
    uint64_t* old,
    uint64_t* new,
    Cells* chain_ends,
    Match* match,
) noexcept nogil:
    """Advance the `old` column through an arc, and note the cheapest match that ends on it.

    Returns the last column, which is one of the two that were given.
    """
    cdef Py_ssize_t k, at = target.state_offsets[arc], stop = target.state_offsets[arc + 1]
    cdef bint timed = rows.phi_scale > 0
    cdef uint64_t best = UNREACHED
    cdef uint64_t[3] starts
    cdef const uint16_t* costs
    cdef Cells finished
    match[0] = Match(-1, -1, -1)
    while at + 3 <= stop and target.gaps_pay and not timed:
        for k in range(3):
            starts[k] = start_cell(target, enter, at + k)
        advance_three_columns(rows, target.states + at, starts, old, chain_ends, &finished)
        keep_cheaper(&best, match, target, finished.first, at)
        keep_cheaper(&best, match, target, finished.second, at + 1)
        keep_cheaper(&best, match, target, finished.third, at + 2)
        at += 3
    while at < stop:
        costs = rows.profile + target.states[at] * rows.profile_width
        old[0], new[0] = start_cell(target, enter, at), UNREACHED
        if timed:
            advance_timed_column(rows, costs, target.state_durations[target.states[at]], old, new)
        elif target.gaps_pay:
            advance_column(rows, costs, old, new, True)
        else:
            advance_column(rows, costs, old, new, False)
        keep_cheaper(&best, match, target, follow_links(rows, rows.count, new), at)
        old, new = new, old
        at += 1
    return old


cdef int match_singly(
    const Rows* rows,
    const TargetArcs* target,
    const int32_t* arcs,
    Py_ssize_t count,
    Match* matches,
    Scratch scratch,
    Pacer pacer,
) except -1 nogil:
    """Find the cheapest match that ends on each of `arcs`, using those alone, one at a time."""
    cdef Py_ssize_t index, row, slot, slots = 1
    cdef Py_ssize_t width = (rows.count + 1) * (2 if rows.phi_scale > 0 else 1)
    cdef int32_t arc
    cdef uint64_t onward
    cdef uint64_t* last
    # Arcs come in order of source, so only the nodes just ahead need a column: a ring holds them.
    for index in range(count):
        while slots <= target.targets[arcs[index]] - target.sources[arcs[index]]:
            slots *= 2
            if slots > 1 << 16:
                with gil:
                    raise ValueError("an arc passes too many nodes")
    cdef uint64_t* columns = <uint64_t*>scratch.room((slots + 6) * width + slots, sizeof(uint64_t))
    cdef uint64_t* entering = columns + slots * width
    cdef Cells* chain_ends = <Cells*>(entering + 2 * width)
    cdef int64_t* owners = <int64_t*>(entering + 6 * width)
    memset(owners, 0xFF, slots * sizeof(int64_t))
    for index in range(count):
        arc = arcs[index]
        slot, onward = target.sources[arc] & (slots - 1), penalty(target.follow_costs[arc])
        if owners[slot] == target.sources[arc]:
            for row in range(width):
                entering[row] = min(columns[slot * width + row] + onward, UNREACHED)
        else:
            for row in range(width):
                entering[row] = UNREACHED
        last = pass_arc(
            rows, target, arc, packed(target.enter_costs[arc]), entering, entering + width,
            chain_ends, &matches[index],
        )
        pacer.count(width * (1 + target.state_offsets[arc + 1] - target.state_offsets[arc]))
        slot = target.targets[arc] & (slots - 1)
        if owners[slot] == target.targets[arc]:
            for row in range(width):
                columns[slot * width + row] = min(columns[slot * width + row], last[row])
        else:
            owners[slot] = target.targets[arc]
            memcpy(columns + slot * width, last, width * sizeof(uint64_t))
    return 0
