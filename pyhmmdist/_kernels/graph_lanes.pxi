# The exact DP for many arcs side by side, which is several times as quick as for one at a time.
#
# Arcs of one depth in the graph do not depend on each other, so each takes a lane of the vector
# loop. A cell has 16 bits for its cost, and 16 for its origin within its island: a run of arcs that
# touches no other. An island that needs more bits is matched by `match_singly`.

cdef enum:
    MOST_LANES = VECTOR_BYTES // 2
    CACHED_CELLS = 1 << 16  # Islands are taken together while their nodes have no more than these.
    MOST_CELLS = 1 << 22


cdef struct Island:
    Py_ssize_t stop  # in the list of arcs
    Py_ssize_t nodes, states


cdef Island island_at(
    const TargetArcs* target, const int32_t* arcs, Py_ssize_t first, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t stop = first + 1, last_node = target.targets[arcs[first]]
    while stop < count and target.sources[arcs[stop]] <= last_node:
        last_node = max(last_node, target.targets[arcs[stop]])
        stop += 1
    return Island(
        stop,
        last_node + 1 - target.sources[arcs[first]],
        target.state_offsets[arcs[stop - 1] + 1] - target.state_offsets[arcs[first]],
    )


cdef inline bint can_gather(const Rows* rows, Py_ssize_t state_count) noexcept nogil:
    """Whether the vector loops can read the costs of so many states from a pattern's profile."""
    return rows.profile_width % SCAN_ROW_GROUP == 0 and state_count * rows.profile_width < INT32_MAX


cdef inline bint fits_lanes(Island island, const Rows* rows) noexcept nogil:
    return island.states <= 0xFFFF and island.nodes <= MOST_CELLS // rows.count


cdef inline bint has_saturated(const Match* matches, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(count):
        if matches[index].cost >= NEVER:
            return True
    return False


cdef inline void pass_pause(
    const lane_arc* arc, uint32_t* node_cells, Py_ssize_t rows
) noexcept nogil:
    """Carry a column across an arc that has no states."""
    cdef Py_ssize_t row
    cdef uint32_t cost = <uint32_t>arc.follow_cost << 16
    cdef const uint32_t* source = node_cells + arc.source
    cdef uint32_t* target = node_cells + arc.target
    for row in range(rows):
        target[row] = min(target[row], min(source[row], ~cost) + cost)


cdef inline Match match_of(const lane_arc* arc) noexcept nogil:
    cdef int32_t first = arc.first - arc.origin + <uint16_t>arc.best_cell
    return Match(arc.best_cell >> 16, first, arc.first + arc.best_step)


@cython.final
@cython.internal
cdef class ArcMatcher:
    """Finds the cheapest match that ends on each of some arcs, using those arcs alone."""

    cdef TargetArcs target
    cdef const vector_level* loops
    cdef Pacer pacer
    cdef Scratch lane_arcs, keys, depths, order, node_cells, columns, ring

    def __cinit__(self, str level, check):
        self.loops, self.pacer = level_named(level), Pacer(check)
        self.lane_arcs, self.keys, self.depths = Scratch(), Scratch(), Scratch()
        self.order, self.node_cells = Scratch(), Scratch()
        self.columns, self.ring = Scratch(), Scratch()

    cdef int match(
        self,
        const Rows* rows,
        const int32_t* arcs,
        Py_ssize_t count,
        int64_t most_cost,
        Match* matches,
    ) except -1 nogil:
        """A match that costs more than `most_cost` may be given as any other such."""
        cdef Py_ssize_t stop, nodes, first = 0
        cdef Island island
        cdef bint is_usual = self.target.gaps_pay and not rows.phi_scale > 0
        if not (is_usual and can_gather(rows, self.target.state_count)):
            return match_singly(rows, &self.target, arcs, count, matches, self.ring, self.pacer)
        while first < count:
            stop, nodes = first, 0
            while stop < count and nodes * rows.count < CACHED_CELLS:
                island = island_at(&self.target, arcs, stop, count)
                if not fits_lanes(island, rows):
                    break
                stop, nodes = island.stop, nodes + island.nodes
            if stop == first:
                stop = island.stop
                match_singly(
                    rows, &self.target, arcs + first, stop - first, matches + first,
                    self.ring, self.pacer,
                )
            else:
                self.match_islands(rows, arcs + first, stop - first, nodes, matches + first)
                if most_cost >= NEVER:
                    self.mend_saturated(rows, arcs + first, stop - first, matches + first)
            first = stop
        return 0

    cdef int mend_saturated(
        self, const Rows* rows, const int32_t* arcs, Py_ssize_t count, Match* matches
    ) except -1 nogil:
        cdef Py_ssize_t size, first = 0
        while first < count:
            size = island_at(&self.target, arcs, first, count).stop - first
            if has_saturated(matches + first, size):
                match_singly(
                    rows, &self.target, arcs + first, size, matches + first, self.ring, self.pacer
                )
            first += size
        return 0

    cdef int match_islands(
        self,
        const Rows* rows,
        const int32_t* arcs,
        Py_ssize_t count,
        Py_ssize_t nodes,
        Match* matches,
    ) except -1 nogil:
        """Match some islands that fit the lanes, and have so many nodes between them."""
        cdef lane_arc* listed = <lane_arc*>self.lane_arcs.room(count, sizeof(lane_arc))
        cdef int64_t* keys = <int64_t*>self.keys.room(count, sizeof(int64_t))
        cdef int32_t* order = <int32_t*>self.order.room(2 * count, sizeof(int32_t))
        cdef uint32_t* cells = <uint32_t*>self.node_cells.room(nodes * rows.count, sizeof(uint32_t))
        cdef Py_ssize_t index, lane, first = 0
        cdef lane_arc[MOST_LANES] lanes
        cdef arcs_job job = arcs_job(
            rows.profile, rows.profile_width, rows.count, rows.link_offsets, rows.link_sources,
            rows.link_costs, rows.chain_stops, narrow_cost(rows.gap),
            narrow_cost(self.target.inside), self.target.states, self.target.marks, cells,
            self.columns.room(ARCS_SCRATCH * (rows.profile_width + 1), VECTOR_BYTES), &lanes[0], 0,
        )
        self.list_arcs(rows, arcs, count, nodes, listed, keys)
        memset(cells, 0xFF, nodes * rows.count * sizeof(uint32_t))
        for index in range(count):
            order[index] = <int32_t>index
        sort_by_keys(keys, order, count, order + count)
        while first < count:
            if not listed[order[first]].length:
                pass_pause(&listed[order[first]], cells, rows.count)
                matches[order[first]] = Match(-1, -1, -1)
                first += 1
                continue
            job.count = 0
            while job.count < min(self.loops.arc_lanes, count - first):
                index = order[first + job.count]
                if keys[index] >> 16 != keys[order[first]] >> 16 or not listed[index].length:
                    break
                lanes[job.count] = listed[index]
                job.count += 1
            self.loops.pass_arcs(&job)
            for lane in range(job.count):
                matches[order[first + lane]] = match_of(&lanes[lane])
            self.pacer.count(4 * rows.count * lanes[0].length)
            first += job.count
        return 0

    cdef int list_arcs(
        self,
        const Rows* rows,
        const int32_t* arcs,
        Py_ssize_t count,
        Py_ssize_t nodes,
        lane_arc* listed,
        int64_t* keys,
    ) except -1 nogil:
        """Describe each arc, with the islands' nodes numbered one after another.

        The keys put arcs in order of depth, and the longest first, so that lanes end together.
        """
        cdef TargetArcs graph = self.target
        cdef int32_t* depths = <int32_t*>self.depths.room(nodes, sizeof(int32_t))
        cdef Py_ssize_t index, shift, source, target, first = 0, numbered = 0
        cdef int32_t arc, origin, state, length
        cdef Island island
        memset(depths, 0, nodes * sizeof(int32_t))
        while first < count:
            island = island_at(&graph, arcs, first, count)
            shift, origin = numbered - graph.sources[arcs[first]], graph.state_offsets[arcs[first]]
            for index in range(first, island.stop):
                arc = arcs[index]
                source, target = graph.sources[arc] + shift, graph.targets[arc] + shift
                state = graph.state_offsets[arc]
                length = graph.state_offsets[arc + 1] - state
                listed[index] = lane_arc(
                    state, length, <int32_t>(source * rows.count), <int32_t>(target * rows.count),
                    <uint16_t>(state - origin), graph.enter_costs[arc], graph.follow_costs[arc],
                    0, 0,
                )
                keys[index] = (<int64_t>depths[source] << 16) + 0xFFFF - length
                depths[target] = max(depths[target], depths[source] + 1)
            first, numbered = island.stop, numbered + island.nodes
        return 0
