# The distinct runs of words that are nearest to each of many strings, found through postings.
#
# A good run has an anchor: a word that fits some stretch of the string well. One vector pass finds
# the anchors in the vocabulary. Their places are then visited, best anchor first, and at each the
# best run through it is found exactly. So the work follows the vocabulary, and not the text.

cdef enum:
    LONGEST_WANTED = 128
    WINDOW_WORDS = 31  # on either side of an anchor
    WINDOW_BITS = 6
    ANCHOR_SHARE = 8  # No anchor gets more than this part of the visits that are left.
    VISITS_AT_ONCE = 32  # Their reads of memory then overlap.
    SATURATED = -64  # A sum that came near the bottom of a byte is no bound.
    NO_BOUND = -10000
    NOT_MATCHED = 1 << 29
    SHORT_TEXT = 400  # words. In so few, it is quicker first to fit the strings into the text.


cdef struct NearRun:
    int64_t cost, first, last
    uint64_t hash


cdef int by_hash(const void* one, const void* other) noexcept nogil:
    cdef const NearRun* a = <const NearRun*>one
    cdef const NearRun* b = <const NearRun*>other
    return (a.hash > b.hash) - (a.hash < b.hash) or by_cost(one, other)


cdef int by_cost(const void* one, const void* other) noexcept nogil:
    cdef const NearRun* a = <const NearRun*>one
    cdef const NearRun* b = <const NearRun*>other
    return (
        (a.cost > b.cost) - (a.cost < b.cost)
        or (a.first > b.first) - (a.first < b.first)
        or (a.last > b.last) - (a.last < b.last)
    )


@cython.final
cdef class WordLanes:
    """A corpus's vocabulary, in letters or in phones, ready to be compared with strings.

    A sound's phone lies above its two lowest bits. A run pays each of its words' `penalties`.
    """

    cdef Corpus corpus
    cdef EditTable table
    cdef bint spoken
    cdef const int16_t[::1] penalties
    cdef StringLanes lanes
    cdef int8_t[::1] lane_penalties
    cdef uint8_t[::1] lane_sizes
    cdef int32_t[::1] word_lanes  # of each shelf's words in turn

    def __cinit__(
        self,
        Corpus corpus not None,
        EditTable table not None,
        bint spoken,
        const int16_t[::1] penalties not None,
    ):
        cdef Py_ssize_t word, member, at, size = 0, count = corpus.word_hashes.shape[0]
        cdef Py_ssize_t kinds = (corpus.sound_kinds + 3) // 4 if spoken else corpus.letter_kinds
        cdef const Shelf* shelf
        cdef uint16_t[STRING_LONGEST] spare
        cdef uint16_t[::1] symbols
        require(penalties.shape[0] == count, "each word needs a penalty")
        require(kinds <= table.insertions.shape[0], "a symbol has no costs")
        self.corpus, self.table, self.spoken, self.penalties = corpus, table, spoken, penalties
        cdef int32_t[::1] offsets = np.zeros(count + 1, np.int32)
        for is_counting in (True, False):
            for word in range(count):
                member = corpus.member_offsets[word]
                shelf = &corpus.shelves[corpus.member_shelves[member]]
                size = offsets[word] + copy_symbols(
                    shelf, shelf.first_slots[corpus.members[member]], spoken, 2,
                    &spare[0] if is_counting else &symbols[offsets[word]],
                )
                require(size < INT32_MAX - STRING_LONGEST, "too many words")
                offsets[word + 1] = <int32_t>size
            if is_counting:
                symbols = np.zeros(size + 1, np.uint16)
        self.lanes = StringLanes(Strings(symbols, offsets, table.insertions.shape[0]))
        self.lane_penalties = np.empty(count + 1, np.int8)
        self.lane_sizes = np.empty(count, np.uint8)
        self.word_lanes = np.empty(corpus.words.shape[0], np.int32)
        for member in range(count):
            word = self.lanes.order[member]
            self.lane_penalties[member] = coarse(penalties[word])
            if offsets[word] == offsets[word + 1] or corpus.word_counts[word] == 0:
                self.lane_penalties[member] = DEAREST_STEP
            self.lane_sizes[member] = <uint8_t>(offsets[word + 1] - offsets[word])
            for at in range(corpus.member_offsets[word], corpus.member_offsets[word + 1]):
                shelf = &corpus.shelves[corpus.member_shelves[at]]
                self.word_lanes[shelf.first_word + corpus.members[at]] = <int32_t>member

    cdef inline int32_t lane_at(self, const Cursor* cursor) noexcept nogil:
        return self.word_lanes[cursor.shelf.first_word + cursor.shelf.slot_words[cursor.slot]]


@cython.final
@cython.internal
cdef class NearSearch:
    """The state of one call of `nearest_runs`."""

    cdef WordLanes vocabulary
    cdef Corpus corpus
    cdef EditTable table
    cdef const vector_level* level
    cdef int8_t[::1] lane_costs
    cdef int16_t[::1] lane_bounds  # the least that each word can add to a run, in coarse steps
    cdef LongList anchors, runs
    cdef Py_ssize_t count  # of the runs that are wanted
    cdef bint is_exhaustive
    # Of the string in hand:
    cdef const uint16_t* wanted
    cdef Py_ssize_t size, slack
    cdef int64_t ceiling
    cdef int64_t cost_alone  # of the anchor in hand
    cdef const int64_t* hole_firsts
    cdef const int64_t* hole_lasts
    cdef Py_ssize_t hole_count
    cdef int32_t[LONGEST_WANTED] deletions
    cdef int32_t[:, ::1] profile  # (heard symbols, the string's)

    cdef void bound_words(self) noexcept nogil:
        """Find the least that each word can add to a run: its cost against its best stretch."""
        cdef text_row[LONGEST_WANTED + 1] text
        cdef Py_ssize_t at
        cdef const int8_t[:, ::1] coded = self.table.wanted_rows
        cdef int8_t* costs = &self.lane_costs[0]
        cdef const int8_t* penalties = &self.vocabulary.lane_penalties[0]
        cdef int16_t* bounds = &self.lane_bounds[0]
        cdef int16_t bound
        text[0].start = text[0].end = 0
        for at in range(self.size):
            memcpy(text[at + 1].pairs, &coded[self.wanted[at], 0], STRING_CODES)
            text[at + 1].skip = coarse(self.table.deletions[self.wanted[at]])
            text[at + 1].start = text[at + 1].end = 0
        self.vocabulary.lanes.fit(
            self.level, text, self.size + 1, &coded[coded.shape[0] - 1, 0], costs
        )
        for at in range(self.vocabulary.lanes.count):
            bound = NO_BOUND if costs[at] <= SATURATED else costs[at] + penalties[at]
            bounds[at] = 0 if penalties[at] == DEAREST_STEP else bound

    cdef int find_anchors(self) except -1 nogil:
        """List each word that may be part of a good run, best first."""
        cdef Py_ssize_t[512] places
        cdef Py_ssize_t at, cost, count
        cdef const int8_t* costs = &self.lane_costs[0]
        cdef const int8_t* penalties = &self.vocabulary.lane_penalties[0]
        # A run below a negative ceiling has a word with a third of that gain, if it is short.
        cdef int64_t limit = self.ceiling // 3 if self.ceiling < 0 else self.ceiling
        limit, self.anchors.size = limit >> COARSE_SHIFT, 0
        memset(places, 0, sizeof(places))
        for at in range(self.vocabulary.lanes.count):
            cost = costs[at] + penalties[at]
            if cost <= limit and penalties[at] < DEAREST_STEP:
                self.anchors.add((cost + 256) << 32 | self.vocabulary.lanes.order[at])
                places[cost + 256] += 1
        count = cost = self.anchors.size
        if count == 0:
            return 0
        for at in range(512):
            places[at], cost = cost, cost + places[at]
        for at in range(count):
            self.anchors.add(0)
        for at in range(count):
            cost = self.anchors.values[at] >> 32
            self.anchors.values[places[cost]] = self.anchors.values[at] & INT32_MAX
            places[cost] += 1
        memmove(self.anchors.values, self.anchors.values + count, count * sizeof(int64_t))
        self.anchors.size = count
        return 0

    cdef int visit_anchors(self, int64_t visits_left) except -1 nogil:
        cdef Py_ssize_t at, symbol, place, places
        cdef Visits visits
        cdef Cursor[VISITS_AT_ONCE] cursors
        for at in range(self.size if self.anchors.size else 0):
            self.deletions[at] = self.table.deletions[self.wanted[at]] * (1 << WINDOW_BITS)
            for symbol in range(self.profile.shape[0]):
                self.profile[symbol, at] = (
                    self.table.pairs[self.wanted[at], symbol] * (1 << WINDOW_BITS)
                )
        for at in range(self.anchors.size):
            if visits_left <= 0:
                break
            visits = self.corpus.visits_of(self.anchors.values[at], visits_left // ANCHOR_SHARE + 1)
            visits_left -= visits.wanted
            self.cost_alone = NOT_MATCHED
            places = VISITS_AT_ONCE
            while places == VISITS_AT_ONCE:
                places = 0
                while places < VISITS_AT_ONCE and self.corpus.visit(&visits):
                    cursors[places] = visits.cursor
                    places += 1
                for place in range(places):
                    self.match_around(&cursors[place])
                if self.runs.size > 4 * 2 * self.count:
                    self.keep_best()
        return 0

    cdef inline Py_ssize_t symbol_count(self, const Cursor* cursor) noexcept nogil:
        cdef const Shelf* shelf = cursor.shelf
        cdef const uint32_t* span = shelf.letter_offsets + shelf.slot_words[cursor.slot]
        if self.vocabulary.spoken:
            span = shelf.slot_sounds + 2 * cursor.slot
        return span[1] - span[0]

    cdef int match_around(self, const Cursor* anchor) except -1 nogil:
        """Take as many neighbours as could be part of a good run, up to any hole."""
        cdef Cursor[2 * WINDOW_WORDS + 1] window
        cdef Py_ssize_t first = WINDOW_WORDS, last = WINDOW_WORDS, room, middle
        cdef Py_ssize_t low = 0, high = self.hole_count, before = WINDOW_WORDS, after = WINDOW_WORDS
        if not (self.is_exhaustive or self.may_be_good(anchor, &before, &after)):
            return 0
        cdef int64_t position = position_of(anchor)
        while low < high:
            middle = (low + high) >> 1
            if self.hole_firsts[middle] <= position:
                low = middle + 1
            else:
                high = middle
        cdef int64_t lowest = self.hole_lasts[low - 1] if low else -1
        cdef int64_t highest = self.hole_firsts[low] if low < self.hole_count else <int64_t>1 << 62
        if position <= lowest or not 0 < self.symbol_count(anchor) <= STRING_LONGEST:
            return 0
        window[WINDOW_WORDS] = anchor[0]
        cdef Py_ssize_t reach = max(self.size - self.symbol_count(anchor), 0) + self.slack
        room = reach
        while first > WINDOW_WORDS - before:
            window[first - 1] = window[first]
            if not step_back(&window[first - 1]) or position_of(&window[first - 1]) <= lowest:
                break
            room -= self.symbol_count(&window[first - 1])
            if room < 0:
                break
            first -= 1
        room = reach
        while last < WINDOW_WORDS + after:
            window[last + 1] = window[last]
            if not step_on(&window[last + 1]) or position_of(&window[last + 1]) >= highest:
                break
            room -= self.symbol_count(&window[last + 1])
            if room < 0:
                break
            last += 1
        return self.match_window(window, first, last)

    cdef inline bint may_be_good(
        self, const Cursor* anchor, Py_ssize_t* before, Py_ssize_t* after
    ) noexcept nogil:
        """Whether the bounds allow a new run through a place, and how many neighbours it may have.

        Once the anchor has been matched alone, only a cheaper run is new.
        """
        cdef int32_t[WINDOW_WORDS + 1] left, right
        cdef int32_t least_left = 0, least_right = 0, lane = self.vocabulary.lane_at(anchor)
        cdef Py_ssize_t reach = max(self.size - self.vocabulary.lane_sizes[lane], 0) + self.slack
        cdef int64_t allowed = min(self.ceiling, self.cost_alone) >> COARSE_SHIFT
        allowed -= self.lane_bounds[lane]
        before[0] = self.add_bounds(anchor[0], False, reach, left, &least_left)
        after[0] = self.add_bounds(anchor[0], True, reach, right, &least_right)
        if least_left + least_right > allowed:
            return False
        while left[before[0]] + least_right > allowed:
            before[0] -= 1
        while right[after[0]] + least_left > allowed:
            after[0] -= 1
        return before[0] or after[0] or self.cost_alone == NOT_MATCHED

    cdef inline Py_ssize_t add_bounds(
        self, Cursor cursor, bint forwards, Py_ssize_t room, int32_t* sums, int32_t* least
    ) noexcept nogil:
        """Add up the bounds of the next 0, 1, 2... words on one side. Return how many fit."""
        cdef Py_ssize_t count = 0
        cdef int32_t lane
        sums[0] = 0
        while count < WINDOW_WORDS and (step_on(&cursor) if forwards else step_back(&cursor)):
            lane = self.vocabulary.lane_at(&cursor)
            room -= self.vocabulary.lane_sizes[lane]
            if room < 0:
                break
            sums[count + 1] = sums[count] + self.lane_bounds[lane]
            count += 1
            least[0] = min(least[0], sums[count])
        return count

    cdef int match_window(
        self, const Cursor* window, Py_ssize_t first, Py_ssize_t last
    ) except -1 nogil:
        """Add the cheapest run through the window's middle word, if it is below the ceiling."""
        # A cell holds its cost above the word where its run began, counted back from the middle.
        cdef int32_t[LONGEST_WANTED + 1] column
        cdef uint16_t[STRING_LONGEST] symbols
        cdef Py_ssize_t word, at, row, count, ending = -1, size = self.size
        cdef int32_t diagonal, above, inserted, penalty, never = 1 << 29, best = never
        cdef const int32_t* costs
        for row in range(size + 1):
            column[row] = never
        for word in range(first, last + 1):
            count = copy_symbols(
                window[word].shelf, window[word].slot, self.vocabulary.spoken, 2, symbols
            )
            if count == 0:
                continue
            penalty = self.vocabulary.penalties[self.corpus.word_at(&window[word])]
            above = <int32_t>(WINDOW_WORDS - word) if word <= WINDOW_WORDS else never
            for row in range(size + 1):
                column[row] = min(column[row], above) + penalty * (1 << WINDOW_BITS)
                above += self.deletions[row] if row < size else 0
            for at in range(count):
                costs = &self.profile[symbols[at], 0]
                inserted = self.table.insertions[symbols[at]] * (1 << WINDOW_BITS)
                diagonal = column[0]
                above = column[0] = diagonal + inserted
                for row in range(size):
                    diagonal = min(diagonal + costs[row], column[row + 1] + inserted)
                    above = min(diagonal, above + self.deletions[row])
                    diagonal, column[row + 1] = column[row + 1], above
            if word >= WINDOW_WORDS and column[size] >> WINDOW_BITS < best >> WINDOW_BITS:
                best, ending = column[size], word
        first = WINDOW_WORDS - (best & ((1 << WINDOW_BITS) - 1))
        if first == ending == WINDOW_WORDS:
            self.cost_alone = best >> WINDOW_BITS
        if ending < 0 or best >> WINDOW_BITS > self.ceiling:
            return 0
        cdef uint64_t hash = 0
        for word in range(first, ending + 1):
            hash = hash_with(hash, self.corpus.word_hashes[self.corpus.word_at(&window[word])])
        cdef NearRun* latest
        if self.runs.size:
            latest = <NearRun*>(self.runs.values + self.runs.size) - 1
            if latest.hash == hash and latest.cost <= best >> WINDOW_BITS:
                return 0  # Most visits to an anchor find the same run.
        self.runs.add(best >> WINDOW_BITS)
        self.runs.add(position_of(&window[first]))
        self.runs.add(position_of(&window[ending]))
        return self.runs.add(<int64_t>hash)

    cdef void keep_best(self) noexcept nogil:
        """Keep one place of each of the cheapest distinct runs. Later ones must beat the last."""
        cdef NearRun* runs = <NearRun*>self.runs.values
        cdef Py_ssize_t at, kept = 0, size = self.runs.size // 4
        if size == 0:
            return
        qsort(runs, size, sizeof(NearRun), by_hash)
        for at in range(size):
            if kept == 0 or runs[at].hash != runs[kept - 1].hash:
                runs[kept] = runs[at]
                kept += 1
        qsort(runs, kept, sizeof(NearRun), by_cost)
        self.runs.size = 4 * min(kept, self.count)
        if 0 < self.count <= kept:
            self.ceiling = runs[self.count - 1].cost

    cdef int add_best(self, Py_ssize_t string, LongList found) except -1 nogil:
        self.keep_best()
        cdef NearRun* runs = <NearRun*>self.runs.values
        cdef Py_ssize_t at
        for at in range(self.runs.size // 4):
            found.add(string)
            found.add(runs[at].first)
            found.add(runs[at].last)
            found.add(runs[at].cost)
        self.runs.size = 0
        return 0

    cdef uint8_t[::1] hopeful_strings(self, StringLanes lanes, const int32_t[::1] ceilings):
        """Fit all the strings into a short text at once, and mark those that may beat a ceiling."""
        cdef const int8_t[:, ::1] coded = self.table.heard_rows
        cdef uint8_t[::1] hopeful = np.zeros(lanes.count + 1, np.uint8)
        cdef int8_t[::1] costs = lanes.new_costs()
        cdef uint8_t[::1] memory = np.empty(
            (STRING_LONGEST * self.corpus.size + 1) * sizeof(text_row), np.uint8
        )
        cdef text_row* text = <text_row*>&memory[0]
        cdef uint16_t[STRING_LONGEST] symbols
        cdef Py_ssize_t shelf, row, at, code, size, rows = 1, words = 0
        cdef int penalty
        cdef Cursor cursor
        text[0].start, text[0].end = 0, DEAREST_STEP
        for shelf in range(self.corpus.shelf_count):
            cursor.shelf = &self.corpus.shelves[shelf]
            for row in range(cursor.shelf.rows):
                if not enter_row(&cursor, row):
                    continue
                while cursor.slot < cursor.stop_slot and words < self.corpus.size:
                    size = copy_symbols(
                        cursor.shelf, cursor.slot, self.vocabulary.spoken, 2, symbols
                    )
                    penalty = coarse(self.vocabulary.penalties[self.corpus.word_at(&cursor)])
                    for at in range(size):
                        for code in range(STRING_CODES):
                            text[rows].pairs[code] = <int8_t>min(
                                coded[symbols[at], code] + penalty, DEAREST_STEP
                            )
                        text[rows].skip = coarse(
                            self.table.insertions[symbols[at]] + (penalty << COARSE_SHIFT)
                        )
                        text[rows].start = <int8_t>min(
                            text[rows - 1].start + text[rows].skip, DEAREST_STEP
                        )
                        text[rows].end, penalty = DEAREST_STEP, 0
                        rows += 1
                    if size:
                        text[rows - 1].start = text[rows - 1].end = 0
                    cursor.slot, words = cursor.slot + 1, words + 1
        with nogil:
            lanes.fit(self.level, text, rows, &coded[coded.shape[0] - 1, 0], &costs[0])
            for at in range(lanes.count):
                code = max(coarse(ceilings[lanes.order[at]]), SATURATED)
                hopeful[lanes.order[at]] = costs[at] <= code
        return hopeful


def nearest_runs(
    WordLanes vocabulary not None,
    Strings wanted not None,
    const int32_t[::1] ceilings not None,
    const int64_t[:, ::1] holes not None,
    const int64_t[:, ::1] hole_spans not None,
    Py_ssize_t count,
    int64_t visits,
    str level,
):
    """For each string, one place of each of the `count` cheapest distinct runs of words.

    A run costs its edit distance and its words' penalties, and must not pass the string's ceiling.
    `holes` is a row of first positions above a row of last ones. `hole_spans` says in the same way
    which of them are each string's, in order; no run of that string may touch one. So many `visits`
    are made for each string. With none, all places are visited, and runs may be far longer than
    their strings. Returns rows of the string, the first position, the last, and the cost.
    """
    cdef NearSearch search = NearSearch()
    cdef LongList found = LongList()
    cdef Py_ssize_t string, first
    cdef uint8_t[::1] hopeful
    cdef bint is_exhaustive = visits <= 0
    require(wanted.kinds <= vocabulary.table.deletions.shape[0], "a symbol has no costs")
    require(wanted.longest <= LONGEST_WANTED, "a string is too long")
    require(holes.shape[0] == hole_spans.shape[0] == 2, "the holes need firsts and lasts")
    require(ceilings.shape[0] == hole_spans.shape[1] == wanted.count, "the strings do not fit")
    for string in range(wanted.count):
        if not 0 <= hole_spans[0, string] <= hole_spans[1, string] <= holes.shape[1]:
            raise ValueError("a string's holes do not exist")
    search.vocabulary, search.corpus, search.table = vocabulary, vocabulary.corpus, vocabulary.table
    search.level, search.anchors, search.runs = level_named(level), LongList(), LongList()
    search.lane_costs = vocabulary.lanes.new_costs()
    search.lane_bounds = np.empty(vocabulary.lanes.count + 1, np.int16)
    search.count, search.is_exhaustive = min(max(count, 0), INT32_MAX), is_exhaustive
    search.profile = np.empty((search.table.insertions.shape[0], wanted.longest + 1), np.int32)
    if search.corpus.size <= SHORT_TEXT and wanted.longest <= STRING_LONGEST:
        hopeful = search.hopeful_strings(<StringLanes>wanted.in_lanes(), ceilings)
    else:
        hopeful = np.ones(wanted.count + 1, np.uint8)
    with nogil:
        for string in range(wanted.count):
            search.size, first = wanted.size_of(string), hole_spans[0, string]
            if search.size == 0 or not hopeful[string]:
                continue
            search.wanted = &wanted.symbols[wanted.offsets[string]]
            search.ceiling = ceilings[string]
            search.slack = search.size + 8 if is_exhaustive else search.size // 4 + 2
            search.hole_count = hole_spans[1, string] - first
            if search.hole_count:
                search.hole_firsts, search.hole_lasts = &holes[0, first], &holes[1, first]
            search.bound_words()
            search.find_anchors()
            search.visit_anchors(<int64_t>1 << 60 if is_exhaustive else visits)
            search.add_best(string, found)
    return found.columns(4)
