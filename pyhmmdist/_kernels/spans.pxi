# Stretches of time.

cdef inline int64_t shared_ticks(
    int64_t start, int64_t end, int64_t other_start, int64_t other_end
) noexcept nogil:
    return min(end, other_end) - max(start, other_start)


cdef struct Spans:
    int32_t* costs
    int64_t* starts
    int64_t* ends


cdef tuple room_for_spans(Py_ssize_t size, Spans* spans):
    """Make the three arrays for so many spans, and point `spans` at them."""
    result = tuple([np.empty(size + 1, dtype) for dtype in (np.int32, np.int64, np.int64)])
    cdef int32_t[::1] costs = result[0]
    cdef int64_t[::1] starts = result[1], ends = result[2]
    spans[0] = Spans(&costs[0], &starts[0], &ends[0])
    return result


cdef inline Spans spans_from(Spans spans, Py_ssize_t first) noexcept nogil:
    return Spans(spans.costs + first, spans.starts + first, spans.ends + first)


cdef void sort_by_keys(
    const int64_t* keys, int32_t* order, Py_ssize_t count, int32_t* spare
) noexcept nogil:
    """Sort some places by their keys, keeping ties in order. It is a radix sort."""
    cdef Py_ssize_t index, digit, shift = 0
    cdef uint64_t varying = 0, sign = <uint64_t>1 << 63
    cdef int32_t total
    cdef int32_t[256] firsts
    for index in range(1, count):
        varying |= <uint64_t>(keys[order[index]] ^ keys[order[index - 1]])
    while shift < 64 and varying >> shift:
        while not (varying >> shift) & 1:
            shift += 1
        memset(firsts, 0, sizeof(firsts))
        for index in range(count):
            spare[index] = order[index]
            firsts[((<uint64_t>keys[order[index]] ^ sign) >> shift) & 0xFF] += 1
        total = 0
        for digit in range(256):
            firsts[digit], total = total, total + firsts[digit]
        for index in range(count):
            digit = ((<uint64_t>keys[spare[index]] ^ sign) >> shift) & 0xFF
            order[firsts[digit]] = spare[index]
            firsts[digit] += 1
        shift += 8


cdef Py_ssize_t take_distinct(
    const int64_t* starts,
    const int64_t* ends,
    Py_ssize_t size,
    int32_t* order,
    Py_ssize_t turns,
    Py_ssize_t limit,
    Scratch scratch,
) except -1 nogil:
    """As `distinct_spans`, up to a limit. Those taken are left in `order`, and counted."""
    cdef Py_ssize_t index, span, other, count = 0
    cdef int64_t start, end
    cdef int64_t* reach = <int64_t*>scratch.room(size, sizeof(int64_t) + 1)
    cdef uint8_t* beaten = <uint8_t*>(reach + size)
    memset(beaten, 0, size)
    for span in range(size):
        reach[span] = max(ends[span], reach[span - 1]) if span else ends[span]
    for index in range(turns):
        span = other = order[index]
        if count == limit:
            break
        if beaten[span]:
            continue
        order[count], start, end = <int32_t>span, starts[span], ends[span]
        count += 1
        while other > 0 and reach[other - 1] > start:
            other -= 1
        while other < size and starts[other] < end:
            beaten[other] |= 3 * shared_ticks(start, end, starts[other], ends[other]) > min(
                end - start, ends[other] - starts[other]
            )
            other += 1
    return count


def distinct_spans(const int64_t[::1] starts, const int64_t[::1] ends, const int32_t[::1] order):
    """Take spans in `order`, passing over any that shares more than a third of itself, or of
    the other, with one already taken. `starts` must be sorted. Returns those taken, in order."""
    cdef Py_ssize_t count = order.shape[0], size = starts.shape[0]
    cdef Scratch scratch = Scratch()
    require(ends.shape[0] == size, "each span needs an end")
    require_indices(order, 0, size, "order")
    result = np.array(order, np.int32)
    cdef int32_t[::1] taken = result
    if count:
        with nogil:
            count = take_distinct(&starts[0], &ends[0], size, &taken[0], count, count, scratch)
    return result[:count]


@cython.final
@cython.internal
cdef class SpanChooser:
    cdef Scratch columns, orders, marks

    def __cinit__(self):
        self.columns, self.orders, self.marks = Scratch(), Scratch(), Scratch()

    cdef Py_ssize_t keep_best(self, Spans spans, Py_ssize_t size, Py_ssize_t limit) except -1 nogil:
        """As `best_spans`, for one group. Those kept move to the front, and are counted."""
        cdef int64_t* starts = <int64_t*>self.columns.room(3 * size, sizeof(int64_t))
        cdef int64_t* ends = starts + size
        cdef int64_t* costs = ends + size
        cdef int32_t* order = <int32_t*>self.orders.room(2 * size, sizeof(int32_t))
        cdef Py_ssize_t index, span, count
        for index in range(size):
            order[index] = <int32_t>index
        sort_by_keys(spans.starts, order, size, order + size)
        for index in range(size):
            span, order[index] = order[index], <int32_t>index
            costs[index] = spans.costs[span]
            starts[index], ends[index] = spans.starts[span], spans.ends[span]
        sort_by_keys(costs, order, size, order + size)
        count = take_distinct(starts, ends, size, order, size, limit, self.marks)
        for index in range(count):
            span = order[index]
            spans.costs[index] = <int32_t>costs[span]
            spans.starts[index], spans.ends[index] = starts[span], ends[span]
        return count


def best_spans(
    const int32_t[::1] costs not None,
    const int64_t[::1] starts not None,
    const int64_t[::1] ends not None,
    int group_shift,
    Py_ssize_t limit,
):
    """Keep each group's cheapest spans that are distinct, as in `distinct_spans`, up to a limit.

    A span's group is its start, shifted right. Returns the three arrays, group by group and
    cheapest first. Ties go to the earliest start, and then to the first.
    """
    cdef Py_ssize_t index, first = 0, stop, kept = 0, size = costs.shape[0]
    cdef SpanChooser chooser = SpanChooser()
    require(size == starts.shape[0] == ends.shape[0] < INT32_MAX, "each span needs a cost and ends")
    require(0 <= group_shift < 64 and limit >= 0, "bad shift or limit")
    cdef int32_t[::1] order = np.arange(2 * size + 1, dtype=np.int32)
    cdef int64_t[::1] groups = np.empty(size + 1, np.int64)
    cdef Spans group, spans
    result = room_for_spans(size, &spans)
    with nogil:
        for index in range(size):
            groups[index] = starts[index] >> group_shift
        sort_by_keys(&groups[0], &order[0], size, &order[size])
        while first < size:
            group, stop = spans_from(spans, kept), first
            while stop < size and groups[order[stop]] == groups[order[first]]:
                index = order[stop]
                group.costs[stop - first] = costs[index]
                group.starts[stop - first], group.ends[stop - first] = starts[index], ends[index]
                stop += 1
            kept += chooser.keep_best(group, stop - first, limit)
            first = stop
    return tuple(column[:kept].copy() for column in result)


def overlapping_pairs(
    const int64_t[::1] starts,
    const int64_t[::1] ends,
    const int64_t[::1] other_starts,
    const int64_t[::1] other_ends,
):
    """List every (span, other span, ticks shared). `other_starts` must be sorted."""
    cdef Py_ssize_t span, other, count = 0
    cdef int64_t shared
    require(starts.shape[0] == ends.shape[0], "each span needs an end")
    require(other_starts.shape[0] == other_ends.shape[0], "each span needs an end")
    first_array = np.searchsorted(np.maximum.accumulate(other_ends), starts, "right")
    stop_array = np.searchsorted(other_starts, ends)
    cdef const Py_ssize_t[::1] firsts = first_array, stops = stop_array
    result = np.empty((3, np.maximum(stop_array - first_array, 0).sum()), np.int64)
    cdef int64_t[:, ::1] pairs = result
    with nogil:
        for span in range(starts.shape[0]):
            for other in range(firsts[span], stops[span]):
                shared = shared_ticks(
                    starts[span], ends[span], other_starts[other], other_ends[other]
                )
                pairs[0, count], pairs[1, count], pairs[2, count] = span, other, shared
                count += shared > 0
    return result[:, :count]


def least_agreeing(
    const int64_t[::1] starts not None,
    const int64_t[::1] ends not None,
    const int32_t[::1] other_costs not None,
    const int64_t[::1] other_starts not None,
    const int64_t[::1] other_ends not None,
):
    """For each span, the least cost of the others that share half of it and half of themselves.

    It is infinite where there is none. `starts` must be sorted, but the others need not be.
    """
    cdef Py_ssize_t span, other, first = 0, size = starts.shape[0]
    cdef int64_t start, end, shared
    require(ends.shape[0] == size, "each span needs an end")
    require(
        other_costs.shape[0] == other_starts.shape[0] == other_ends.shape[0],
        "each other span needs a cost and ends",
    )
    result = np.full(size, np.inf)
    cdef double[::1] least = result
    cdef const int64_t[::1] reach = np.maximum.accumulate(ends)
    with nogil:
        for other in range(other_costs.shape[0]):
            start, end = other_starts[other], other_ends[other]
            # The others are mostly in order, so the search goes on from where the last one ended.
            while first > 0 and reach[first - 1] > start:
                first -= 1
            while first < size and reach[first] <= start:
                first += 1
            for span in range(first, size):
                if starts[span] >= end:
                    break
                shared = shared_ticks(starts[span], ends[span], start, end)
                if 2 * shared >= max(ends[span] - starts[span], end - start, 1):
                    least[span] = min(least[span], <double>other_costs[other])
    return result


def spelt_posteriors(
    const uint64_t[::1] spellings,
    const int32_t[::1] sources,
    const int32_t[::1] targets,
    const float[::1] posteriors,
    const float[::1] onward,
    const uint64_t[:, ::1] parts,
):
    """Sum the posteriors of the paths that spell a term and end on each arc.

    `parts[i, j]` is the spelling of the term's words i to j; an arc spelt 0 is passed over.
    `onward` is an arc's probability given its source. Also returns the first arc of such a path.
    """
    cdef Py_ssize_t arc, done, last, words = parts.shape[0], arcs = sources.shape[0]
    cdef float mass
    require_arcs(sources, targets)
    require(words == parts.shape[1], "parts must be square")
    require(
        arcs == spellings.shape[0] == posteriors.shape[0] == onward.shape[0],
        "the arcs' arrays differ in length",
    )
    shape = (node_count(targets) if words > 1 else 0, words)
    cdef float[:, ::1] masses = np.zeros(shape, np.float32)
    cdef int32_t[:, ::1] origins = np.zeros(shape, np.int32)
    total_array, first_array = np.zeros(arcs, np.float32), np.zeros(arcs, np.int32)
    cdef float[::1] totals = total_array
    cdef int32_t[::1] firsts = first_array
    cdef int32_t origin
    with nogil:
        for arc in range(arcs):
            for done in range(words):
                mass = masses[sources[arc], done] * onward[arc] if done else posteriors[arc]
                if not mass > 0:
                    continue
                origin = origins[sources[arc], done] if done else <int32_t>arc
                if done and spellings[arc] == 0:
                    masses[targets[arc], done] += mass
                    origins[targets[arc], done] = origin
                for last in range(done, words):
                    if spellings[arc] != parts[done, last]:
                        continue
                    if last == words - 1:
                        totals[arc] += mass
                        firsts[arc] = origin
                    else:
                        masses[targets[arc], last + 1] += mass
                        origins[targets[arc], last + 1] = origin
    return total_array, first_array


def count_before(
    const int64_t[::1] known_groups not None,
    const int64_t[::1] known not None,
    const int64_t[::1] groups not None,
    const int64_t[::1] values not None,
):
    """How many known pairs of a group and a value, which are in order, come before each pair."""
    cdef Py_ssize_t at, low, high, middle
    require(known_groups.shape[0] == known.shape[0], "each known value needs a group")
    require(groups.shape[0] == values.shape[0], "each value needs a group")
    result = np.empty(values.shape[0], np.int64)
    cdef int64_t[::1] counts = result
    for at in range(values.shape[0]):
        low, high = 0, known.shape[0]
        while low < high:
            middle = (low + high) >> 1
            if known_groups[middle] < groups[at] or (
                known_groups[middle] == groups[at] and known[middle] < values[at]
            ):
                low = middle + 1
            else:
                high = middle
        counts[at] = low
    return result


def unbeaten_runs(groups, firsts, lasts, priorities):
    """Mark the runs that remain when each, by priority, removes its group's that it touches.

    A run includes its last place. Ties go to the earliest.
    """
    order_array = np.lexsort((lasts, firsts, groups))
    cdef const Py_ssize_t[::1] order = order_array
    cdef const Py_ssize_t[::1] turns = (-np.asarray(priorities)[order_array]).argsort(kind="stable")
    cdef const int64_t[:] group = groups, first = firsts, last = lasts
    cdef Py_ssize_t turn, at, other, run, size = order.shape[0]
    cdef int64_t[::1] reach = np.empty(size, np.int64)  # of any run of the group up to each
    result = np.ones(size, np.uint8)
    cdef uint8_t[::1] unbeaten = result
    with nogil:
        for at in range(size):
            reach[at] = last[order[at]]
            if at and group[order[at - 1]] == group[order[at]]:
                reach[at] = max(reach[at], reach[at - 1])
        for turn in range(size):
            at = turns[turn]
            run = order[at]
            if not unbeaten[run]:
                continue
            for other in range(at + 1, size):
                if group[order[other]] != group[run] or first[order[other]] > last[run]:
                    break
                unbeaten[order[other]] = False
            for other in range(at - 1, -1, -1):
                if group[order[other]] != group[run] or reach[other] < first[run]:
                    break
                if last[order[other]] >= first[run]:
                    unbeaten[order[other]] = False
    return result.view(np.bool_)
