# The runs of whole words that are nearest to each of many strings, in a table of words.
#
# A sum of its words' bounds is a bound on a run's cost, and one sweep finds the least such sum at
# every row. Only the runs that might be among the best are matched in full, so nothing is lost.

cdef enum:
    RUN_BLOCK = 16  # rows that share one bound
    RUN_CHUNK = 1 << 18  # rows whose blocks are matched in order of their bounds
    DEAREST_RUN = 1 << 20


cdef struct Block:
    int32_t first
    uint8_t lane
    uint8_t bound  # plus 255
    int16_t before  # the bound on the words before the block


cdef struct Run:
    int32_t cost, last, first


cdef struct BestRuns:
    # The best runs of one string, with the worst on top.
    Run* heap
    Py_ssize_t size
    const int64_t* holes
    Py_ssize_t hole_count


cdef inline bint is_worse(Run one, Run other) noexcept nogil:
    return one.cost > other.cost or one.cost == other.cost and one.last > other.last


cdef void replace_worst(BestRuns* best, Run run) noexcept nogil:
    cdef Py_ssize_t at = 0, child = 1
    while child < best.size:
        child += child + 1 < best.size and is_worse(best.heap[child + 1], best.heap[child])
        if not is_worse(best.heap[child], run):
            break
        best.heap[at] = best.heap[child]
        at, child = child, 2 * child + 1
    best.heap[at] = run


cdef inline int64_t after_hole(const BestRuns* best, Py_ssize_t row) noexcept nogil:
    """The row after the last hole up to this one."""
    cdef Py_ssize_t low = 0, high = best.hole_count, middle
    while low < high:
        middle = (low + high) // 2
        if best.holes[middle] <= row:
            low = middle + 1
        else:
            high = middle
    return min(best.holes[low - 1], row) + 1 if low else 0


cdef void sort_blocks(Block* blocks, Py_ssize_t count) noexcept nogil:
    """Copy them to just behind themselves, in order of their bounds."""
    cdef Py_ssize_t at, total = count
    cdef Py_ssize_t[256] places
    memset(places, 0, sizeof(places))
    for at in range(count):
        places[blocks[at].bound] += 1
    for at in range(256):
        places[at], total = total, total + places[at]
    for at in range(count):
        blocks[places[blocks[at].bound]] = blocks[at]
        places[blocks[at].bound] += 1


@cython.final
@cython.internal
cdef class RunSearch:
    """The state of one call of `cheapest_runs`."""

    cdef const uint32_t[::1] entries
    cdef WordCosts costs
    cdef Profile profile
    cdef bint everywhere
    cdef Py_ssize_t lowest, stop  # of the range of rows
    cdef Suffixes[WORD_LANES] strings
    cdef BestRuns[WORD_LANES] best
    cdef uint8_t[WORD_LANES] limits  # on a block's bound
    cdef WordBounds* bounds
    cdef Block* blocks
    cdef int16_t[RUN_BLOCK] befores  # bound the words before each row of the block in hand

    cdef inline void set_limit(self, Py_ssize_t lane) noexcept nogil:
        cdef int32_t steps = self.best[lane].heap[0].cost >> self.profile.shift
        self.limits[lane] = 255 if self.everywhere else <uint8_t>min(max(steps + 255, 0), 255)

    cdef Py_ssize_t sweep(self, Py_ssize_t first) noexcept nogil:
        """List the promising blocks of a chunk, and count them; -1 if an entry is unknown."""
        cdef Py_ssize_t row, lane, count = 0, stop = min(self.stop, first + RUN_CHUNK)
        cdef size_t known = self.costs.words.count
        cdef const uint32_t* entries = &self.entries[0]
        cdef const WordBounds* bounds = self.bounds
        cdef const WordBounds* word
        # Sums are kept plus 127, so that saturation is the choice to begin a run afresh.
        cdef ByteLanes sums = bytes_splat(127 if first == self.lowest else -1), before, least
        cdef int8_t[WORD_LANES] befores
        cdef uint8_t[WORD_LANES] leasts
        while first < stop:
            before, least = sums, bytes_splat(255)
            for row in range(first, min(first + RUN_BLOCK, stop)):
                if entries[row] >= known:
                    return -1
                word = bounds + entries[row]
                least = bytes_min(least, bytes_unsigned(bytes_add(sums, bytes_load(word.last))))
                sums = bytes_add(sums, bytes_load(word.inside))
            if bytes_any_within(least, bytes_load(self.limits)):
                bytes_store(befores, before)
                bytes_store(leasts, least)
                for lane in range(WORD_LANES):
                    if leasts[lane] <= self.limits[lane] and self.strings[lane].size > 0:
                        self.blocks[count] = Block(
                            <int32_t>first, <uint8_t>lane, leasts[lane], befores[lane] - 127
                        )
                        count += 1
            first += RUN_BLOCK
        return count

    cdef void match_block(self, Block block) noexcept nogil:
        cdef Py_ssize_t row, lane = block.lane
        cdef int before = block.before
        cdef BestRuns* best = &self.best[lane]
        cdef const WordBounds* word
        cdef Run run
        for row in range(block.first, min(block.first + RUN_BLOCK, self.stop)):
            word = self.bounds + self.entries[row]
            self.befores[row - block.first] = before * (1 << self.profile.shift)
            if min(before + word.last[lane], 0) + 255 <= self.limits[lane]:
                run = self.match_run(block, max(self.lowest, after_hole(best, row)), row)
                if run.first >= 0 and is_worse(best.heap[0], run):
                    replace_worst(best, run)
                    self.set_limit(lane)
            before = min(before + word.inside[lane], 0)

    cdef Run match_run(self, Block block, Py_ssize_t lowest, Py_ssize_t last) noexcept nogil:
        """Add words on the left for as long as the rest of the string could repay them."""
        cdef Py_ssize_t row, entry, size, at
        cdef const Suffixes* string = &self.strings[block.lane]
        cdef int16_t[SUFFIX_CELLS] cells
        cdef int32_t cost, unmatched = 0
        cdef int16_t before
        cdef const uint16_t* word
        cdef Run best = Run(self.best[block.lane].heap[0].cost + 1, <int32_t>last, -1)
        for at in range(0, string.width, 8):
            half_store(cells + at, half_splat(0))
        for row in range(last, lowest - 1, -1):
            entry = self.entries[row]
            size = self.costs.size_of(entry)
            if size < 0 or size == 0 and row == last:
                break
            if size == 0:
                continue
            word = self.costs.symbols_of(entry)
            for at in range(size - 1, -1, -1):
                prepend_symbol(string, cells, word[at])
            unmatched += self.costs.unmatched[entry]
            cost = unmatched + string.deleted + cells[string.size]
            if cost < best.cost:
                best.cost, best.first = cost, <int32_t>row
            before = INT16_MIN
            if row >= block.first and not self.everywhere:
                before = self.befores[row - block.first]
            if not may_cost_less(string, cells, before, best.cost - unmatched):
                break
        return best

    cdef bint search(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """False if an entry is unknown."""
        cdef Py_ssize_t at, count
        self.lowest, self.stop = first, stop
        while first < stop:
            count = self.sweep(first)
            if count < 0:
                return False
            sort_blocks(self.blocks, count)
            for at in range(count, 2 * count):
                if self.blocks[at].bound <= self.limits[self.blocks[at].lane]:
                    self.match_block(self.blocks[at])
            first += RUN_CHUNK
        return True


def cheapest_runs(
    const uint32_t[::1] entries not None,
    const int64_t[::1] firsts not None,
    const int64_t[::1] stops not None,
    WordCosts costs not None,
    Strings wanted not None,
    const int32_t[::1] ceilings not None,
    const int64_t[::1] holes not None,
    const int32_t[::1] hole_offsets not None,
    Py_ssize_t count,
    bint everywhere,
):
    """Of the cheapest runs up to each row in some ranges, the `count` best for each string.

    A run costs its edit distance and its words' tolls, which must be less than the string's
    ceiling. It may span words without symbols, but not the string's `holes`, which are rows in
    order. Ties go to the earliest, and then to the shortest. Matching `everywhere` ignores the
    bounds, to the same effect. Returns (strings, count) of cost, last row and first row, or -1.
    """
    cdef Py_ssize_t group = 0, size, lane, at, string
    cdef BestRuns* best
    cdef bint valid = True
    require(wanted.kinds <= costs.savings.shape[0], "a symbol has no costs")
    require(entries.shape[0] < INT32_MAX - RUN_CHUNK, "too many rows")
    require(firsts.shape[0] == stops.shape[0] and count > 0, "bad ranges or count")
    for at in range(firsts.shape[0]):
        require(0 <= firsts[at] <= stops[at] <= entries.shape[0], "a row is not in its table")
    require(ceilings.shape[0] == wanted.count == hole_offsets.shape[0] - 1, "sizes differ")
    require_offsets(hole_offsets, holes.shape[0], "hole_offsets")
    result = np.full((wanted.count, count, 3), -1, np.int32)
    result[:, :, 0] = np.clip(ceilings, -DEAREST_RUN, DEAREST_RUN)[:, None]
    cdef int32_t[:, :, ::1] found = result
    cdef int64_t[::1] order = np.argsort(np.diff(wanted.offsets), kind="stable").astype(np.int64)
    cdef uint8_t[::1] bounds = np.zeros((costs.words.count + 1) * sizeof(WordBounds), np.uint8)
    size = min(entries.shape[0], <Py_ssize_t>RUN_CHUNK) // RUN_BLOCK + 1
    cdef int64_t[::1] blocks = np.empty(2 * size * WORD_LANES * sizeof(Block) // 8, np.int64)
    cdef RunSearch search = RunSearch()
    cdef Profile profile = Profile(costs, wanted.longest)
    size = costs.words.kinds * (wanted.longest + 8)
    cdef int16_t[:, ::1] savings = np.empty((WORD_LANES, size), np.int16)
    search.entries, search.costs, search.profile = entries, costs, profile
    search.everywhere, search.blocks = everywhere, <Block*>&blocks[0]
    # A word's bounds should not straddle two lines of the cache.
    search.bounds = <WordBounds*>&bounds[(0 - <size_t>&bounds[0]) % sizeof(WordBounds)]
    with nogil:
        while valid and group < wanted.count:
            size = min(wanted.count - group, <Py_ssize_t>WORD_LANES)
            profile.fill(wanted, &order[group], size)
            if not everywhere:
                profile.bound_words(search.bounds)
            memset(search.limits, 0, WORD_LANES)
            for lane in range(WORD_LANES):
                search.strings[lane].size, search.strings[lane].savings = 0, &savings[lane, 0]
            for lane in range(size):
                string = order[group + lane]
                at = wanted.offsets[string]
                if wanted.offsets[string + 1] > at:
                    fill_suffixes(
                        &search.strings[lane], costs, &wanted.symbols[at],
                        wanted.offsets[string + 1] - at,
                    )
                best, at = &search.best[lane], hole_offsets[string]
                best.heap, best.size = <Run*>&found[string, 0, 0], count
                best.hole_count = hole_offsets[string + 1] - at
                if best.hole_count:
                    best.holes = &holes[at]
                search.set_limit(lane)
            for at in range(firsts.shape[0]):
                valid = valid and search.search(firsts[at], stops[at])
            group += WORD_LANES
    require(valid, "an entry is not in the vocabulary")
    return result
