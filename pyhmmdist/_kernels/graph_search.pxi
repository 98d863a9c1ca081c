# Matching a batch of terms, each with its share of a target's arcs, without the GIL.

cdef enum:
    BOUND_BIN_BITS = 5  # Thresholds on the scan's bounds are no finer than this.
    NEARBY_ARCS = 64  # Most matches begin within so many of the arc on which they end.


cdef inline Py_ssize_t arc_holding(
    const int32_t* state_offsets, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t state
) noexcept nogil:
    """The arc that holds a state, which is one of those from `first` to before `stop`."""
    cdef Py_ssize_t half, size = stop - first
    while size > 1:
        half = size // 2
        first += half * (state_offsets[first + half] <= state)
        size -= half
    return first


cdef bint all_below(const int32_t* values, Py_ssize_t count, Py_ssize_t stop) noexcept nogil:
    """Whether all lie in [0, stop). Any that does not makes one of two numbers negative."""
    cdef Py_ssize_t index
    cdef uint32_t signs = 0, most = <uint32_t>(stop - 1)
    for index in range(count):
        signs |= <uint32_t>values[index] | (most - <uint32_t>values[index])
    return not signs >> 31


cdef int64_t ranked_bound(const uint16_t* bounds, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """At least the bound of that rank, or INT32_MAX if fewer are known."""
    cdef Py_ssize_t index, below = 0
    cdef int32_t[(NEVER >> BOUND_BIN_BITS) + 1] tally
    memset(tally, 0, sizeof(tally))
    for index in range(count):
        tally[bounds[index] >> BOUND_BIN_BITS] += 1
    for index in range(NEVER >> BOUND_BIN_BITS):
        below += tally[index]
        if below > rank:
            return ((index + 1) << BOUND_BIN_BITS) - 1
    return INT32_MAX


@cython.final
cdef class GraphMatcher:
    """Liu's graph DP between patterns of states and an acyclic target. It serves one thread.

    `pattern_offsets` cut the arcs into a share for each of the `patterns`. A pattern is a profile,
    three arrays of links, and its states' durations or None. `profile[s, r]` is the cost of pattern
    state r against target state s. A match pays `enter_costs` on its first arc, `follow_costs` on
    the others, and `inside` for each end that is not at a word boundary. A step in one graph only
    pays `gap`, `phi_scale` times Liu's φ, and, if `gaps_pay`, the cell.

    Matches are given as costs, starts and ends. An arc's states share its time evenly.
    """

    cdef ArcMatcher matcher
    cdef RowScanner scanner
    cdef SpanChooser chooser
    cdef TargetArcs target
    cdef const int64_t[::1] starts, ends
    cdef const int32_t[::1] shares
    cdef Rows* rows
    cdef Py_ssize_t count
    cdef tuple arrays  # keeps alive what the pointers point into
    cdef Scratch patterns, arcs, matches, enter_costs, scan_room

    def __cinit__(
        self,
        list patterns not None,
        const int32_t[::1] pattern_offsets not None,
        const int32_t[::1] states not None,
        const uint8_t[::1] marks not None,
        const int32_t[::1] state_offsets not None,
        const int32_t[::1] sources not None,
        const int32_t[::1] targets not None,
        const int64_t[::1] starts not None,
        const int64_t[::1] ends not None,
        const uint16_t[::1] enter_costs not None,
        const uint16_t[::1] follow_costs not None,
        *,
        uint16_t gap,
        uint16_t inside,
        str level not None,
        check,
        bint gaps_pay=True,
        float phi_scale=0,
        const float[::1] state_durations=None,
    ):
        cdef Py_ssize_t number, size = sources.shape[0], state_count = INT32_MAX
        cdef bint is_known, timed = phi_scale > 0
        cdef CheckedPattern pattern
        self.patterns, self.arcs, self.matches = Scratch(), Scratch(), Scratch()
        self.enter_costs, self.scan_room, self.chooser = Scratch(), Scratch(), SpanChooser()
        self.matcher, self.scanner = ArcMatcher(level, check), RowScanner(level)
        checked = [CheckedPattern(*arrays) for arrays in patterns]
        self.count = len(checked)
        self.rows = <Rows*>self.patterns.room(self.count, sizeof(Rows))
        for number, pattern in enumerate(checked):
            require(not timed or pattern.rows.durations != NULL, "φ needs durations")
            self.rows[number] = pattern.rows
            self.rows[number].gap, self.rows[number].phi_scale = packed(gap), phi_scale
            state_count = min(state_count, pattern.state_count)
        with nogil:
            is_known = not states.shape[0] or all_below(&states[0], states.shape[0], state_count)
        require(is_known, "the profiles lack some of the states")
        require_offsets(state_offsets, min(states.shape[0], marks.shape[0]), "state_offsets")
        require_arcs(sources, targets)
        require(
            size == state_offsets.shape[0] - 1 == enter_costs.shape[0] == follow_costs.shape[0]
            and size == starts.shape[0] == ends.shape[0] < INT32_MAX,
            "the arcs' arrays differ in length",
        )
        require_offsets(pattern_offsets, size, "pattern_offsets")
        require(pattern_offsets.shape[0] == self.count + 1, "each pattern needs its share of arcs")
        self.arrays = (
            checked, states, marks, state_offsets, sources, targets, enter_costs, follow_costs,
            state_durations,
        )
        self.starts, self.ends, self.shares = starts, ends, pattern_offsets
        if not (self.count and state_offsets[size]):
            self.count = 0
            return
        self.target = TargetArcs(
            &states[0], &marks[0], &state_offsets[0], NULL, NULL, NULL, NULL, NULL, state_count,
            penalty(inside), gaps_pay,
        )
        if size:
            self.target.sources, self.target.targets = &sources[0], &targets[0]
            self.target.enter_costs, self.target.follow_costs = &enter_costs[0], &follow_costs[0]
        if timed:
            require(gaps_pay, "φ is defined only for steps that pay for their cell")
            require(state_durations is not None, "φ needs durations")
            require(state_durations.shape[0] == state_count, "each state needs a duration")
            require(np.min(state_durations) > 0, "bad durations")
            self.target.state_durations = &state_durations[0]
        self.matcher.target = self.target

    def all_matches(self, int32_t most_cost):
        """The cheapest match that ends on each arc, if it costs no more than `most_cost`."""
        cdef Py_ssize_t number, size = 0
        cdef Spans spans
        result = room_for_spans(self.starts.shape[0], &spans)
        with nogil:
            for number in range(self.count):
                size += self.match_share(number, NULL, most_cost, spans_from(spans, size))
        return tuple(column[:size] for column in result)

    def best_matches(self, Py_ssize_t limit, int32_t most_cost, Py_ssize_t first_rank):
        """What `best_spans` would keep of `all_matches` for each pattern, if arcs form chains.

        The scan bounds the cost of every match from below. So the exact DP, run only where the
        bound is under some threshold, finds every match under it. The threshold starts at the
        bound of `first_rank`, and rises until enough are found.
        """
        cdef Py_ssize_t number, size = 0
        cdef Spans spans
        require(limit >= 0 and first_rank >= 0, "bad limit or rank")
        room = np.diff(self.shares).max(initial=0).item() + <object>limit * self.count
        result = room_for_spans(min(room, self.starts.shape[0]), &spans)
        with nogil:
            for number in range(self.count):
                size += self.best_of_share(
                    number, limit, most_cost, first_rank, spans_from(spans, size)
                )
        return tuple(column[:size].copy() for column in result)

    cdef Py_ssize_t best_of_share(
        self, Py_ssize_t number, Py_ssize_t limit, int32_t most_cost, Py_ssize_t rank, Spans spans
    ) except -1 nogil:
        cdef const Rows* rows = &self.rows[number]
        cdef const uint16_t* bounds = NULL
        cdef Py_ssize_t size
        cdef int64_t threshold = most_cost
        cdef Py_ssize_t states = self.target.state_count
        if rows.gap and self.target.gaps_pay and states <= 0x10000 and can_gather(rows, states):
            bounds = self.scan_share(number)
        while True:
            if bounds:
                threshold = min(ranked_bound(bounds, self.scanner.block_count(), rank), most_cost)
            size = self.match_share(number, bounds, threshold, spans)
            size = self.chooser.keep_best(spans, size, limit)
            if size == limit or threshold == most_cost:
                return size
            rank = 2 * count_at_most(bounds, self.scanner.block_count(), threshold)

    cdef const uint16_t* scan_share(self, Py_ssize_t number) except NULL nogil:
        cdef const int32_t* offsets = self.target.state_offsets
        cdef Py_ssize_t first = self.shares[number], stop = self.shares[number + 1]
        cdef Py_ssize_t arc, at, k, origin = offsets[first], size = offsets[stop] - origin
        cdef uint16_t cost
        cdef uint16_t* costs = <uint16_t*>self.enter_costs.room(size + 16, sizeof(uint16_t))
        for arc in range(first, stop):
            # Filling a fixed number is quicker; the next arc overwrites the excess.
            at, cost = offsets[arc] - origin, self.target.enter_costs[arc]
            while at < offsets[arc + 1] - origin:
                for k in range(16):
                    costs[at + k] = cost
                at += 16
        self.scanner.lay_out(
            self.target.states + origin, self.target.marks + origin, costs, size,
            narrow_cost(self.target.inside),
        )
        self.matcher.pacer.count(size * self.rows[number].count // 8)
        return self.scanner.bound(&self.rows[number], self.scan_room)

    cdef Py_ssize_t match_share(
        self, Py_ssize_t number, const uint16_t* bounds, int64_t most_cost, Spans spans
    ) except -1 nogil:
        """Put in `spans` a pattern's matches up to some cost, and count them."""
        cdef Py_ssize_t first = self.shares[number], stop = self.shares[number + 1]
        cdef Py_ssize_t index, arc, low, count = stop - first, size = 0
        cdef const int32_t* offsets = self.target.state_offsets
        cdef int32_t* arcs = <int32_t*>self.arcs.room(count, sizeof(int32_t))
        cdef Match* matches = <Match*>self.matches.room(count, sizeof(Match))
        cdef Match match
        cdef int64_t start = 0, start_state = -1
        if bounds and most_cost < NEVER:
            count = self.list_promising(number, bounds, most_cost, arcs)
        else:
            for index in range(count):
                arcs[index] = <int32_t>(first + index)
        self.matcher.match(&self.rows[number], arcs, count, most_cost, matches)
        for index in range(count):
            match, arc = matches[index], arcs[index]
            if not 0 <= match.cost <= most_cost:
                continue
            if match.first != start_state:  # Neighbours often have matches that start together.
                low, start_state = max(arc - NEARBY_ARCS + 1, first), match.first
                if offsets[low] > start_state:
                    low = first
                start = self.tick_at(arc_holding(offsets, low, arc + 1, start_state), start_state)
            spans.costs[size], spans.starts[size] = match.cost, start
            spans.ends[size] = max(self.tick_at(arc, match.last + 1), start + 1)
            size += 1
        return size

    cdef inline int64_t tick_at(self, Py_ssize_t arc, Py_ssize_t state) noexcept nogil:
        cdef const int32_t* offsets = self.target.state_offsets
        cdef uint64_t ticks = <uint64_t>self.ends[arc] - <uint64_t>self.starts[arc]
        cdef uint64_t states = max(offsets[arc + 1] - offsets[arc], 1)
        ticks = ticks * <uint64_t>(state - offsets[arc]) // states
        return <int64_t>(<uint64_t>self.starts[arc] + ticks)

    cdef Py_ssize_t list_promising(
        self, Py_ssize_t number, const uint16_t* bounds, int64_t most_cost, int32_t* arcs
    ) noexcept nogil:
        """List the arcs that a match up to some cost may use, and count them."""
        cdef TargetArcs target = self.target
        cdef const int32_t* offsets = target.state_offsets
        cdef const Rows* rows = &self.rows[number]
        cdef Py_ssize_t unlisted = self.shares[number], stop = self.shares[number + 1]
        cdef Py_ssize_t block, state, arc, origin = offsets[unlisted], count = 0
        # A match has no more states than the pattern, and one for each gap that it can pay for.
        cdef int64_t reach = rows.count + most_cost // narrow_cost(rows.gap)
        for block in range(self.scanner.block_count()):
            if bounds[block] > most_cost or unlisted == stop:
                continue
            state = origin + block * SCAN_BLOCK
            arc = arc_holding(offsets, unlisted, stop, state)
            while arc > unlisted and offsets[arc] > state - reach:
                if target.sources[arc] != target.targets[arc - 1]:
                    break
                arc -= 1
            while arc < stop and offsets[arc] < state + SCAN_BLOCK:
                arcs[count] = <int32_t>arc
                count, arc = count + 1, arc + 1
            unlisted = arc
        return count


cdef inline Py_ssize_t count_at_most(
    const uint16_t* bounds, Py_ssize_t size, int64_t most
) noexcept nogil:
    cdef Py_ssize_t index, count = 0
    for index in range(size):
        count += bounds[index] <= most
    return count
