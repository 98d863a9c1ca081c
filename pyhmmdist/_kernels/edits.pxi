# Edit distances with a cost for each pair of symbols, be they phones, letters or states.
# A string is a stretch of `symbols` between two `offsets`. Costs may be negative.

cdef enum:
    MOST_SYMBOLS = 1 << 14  # in one string, so that 16-bit costs add up within 31 bits
    DEAREST_EDIT = 255


cdef int require_strings(
    const uint16_t[::1] symbols, const int32_t[::1] offsets, Py_ssize_t kinds
) except -1:
    """Return the length of the longest."""
    cdef Py_ssize_t at, longest = 0
    cdef uint16_t most = 0
    require_offsets(offsets, symbols.shape[0], "offsets")
    for at in range(symbols.shape[0]):
        most = max(most, symbols[at])
    for at in range(1, offsets.shape[0]):
        longest = max(longest, offsets[at] - offsets[at - 1])
    require(most < kinds or not symbols.shape[0], "a symbol has no costs")
    require(longest <= MOST_SYMBOLS, "a string is too long")
    return <int>longest


@cython.final
cdef class Strings:
    """Strings whose symbols are known to be below `kinds`, so that each use need not check."""

    cdef const uint16_t[::1] symbols
    cdef const int32_t[::1] offsets
    cdef Py_ssize_t kinds, count, longest
    cdef object lanes

    def __cinit__(self, symbols, offsets, Py_ssize_t kinds):
        self.symbols, self.offsets = np.array(symbols, np.uint16), np.array(offsets, np.int32)
        self.longest = require_strings(self.symbols, self.offsets, kinds)
        self.kinds, self.count = kinds, self.offsets.shape[0] - 1

    cdef inline Py_ssize_t size_of(self, Py_ssize_t string) noexcept nogil:
        return self.offsets[string + 1] - self.offsets[string]

    cdef inline const uint16_t* symbols_of(self, Py_ssize_t string) noexcept nogil:
        return &self.symbols[self.offsets[string]] if self.size_of(string) else NULL

    cdef object in_lanes(self):
        if self.lanes is None:
            self.lanes = StringLanes(self)
        return self.lanes


@cython.final
cdef class EditTable:
    """What it costs to hear each wanted symbol as each other, to delete it, and to insert one."""

    cdef const int16_t[:, ::1] pairs  # (wanted, heard)
    cdef const int16_t[::1] deletions, insertions
    cdef const int8_t[:, ::1] wanted_rows, heard_rows  # for the vector loop

    def __cinit__(self, pairs, deletions, insertions):
        arrays = [np.array(costs, np.int16, order="C") for costs in (pairs, deletions, insertions)]
        self.pairs, self.deletions, self.insertions = arrays
        require(0 < self.pairs.shape[0] == self.deletions.shape[0], "the deletions do not fit")
        require(0 < self.pairs.shape[1] == self.insertions.shape[0], "the insertions do not fit")
        require(-DEAREST_EDIT <= arrays[0].min(), "a cost is out of range")
        require(min(arrays[1].min(), arrays[2].min()) >= 0, "leaving out a symbol must not gain")
        require(max([costs.max() for costs in arrays]) <= DEAREST_EDIT, "a cost is out of range")
        self.wanted_rows = coded_costs(self.pairs, self.insertions)
        self.heard_rows = coded_costs(arrays[0].T, self.deletions)

    cdef int require_fit(self, Strings wanted, Strings heard) except -1:
        return require(
            wanted.kinds <= self.deletions.shape[0] and heard.kinds <= self.insertions.shape[0],
            "a symbol has no costs",
        )

    cdef int32_t fill(
        self, const uint16_t* a, Py_ssize_t m, const uint16_t* b, Py_ssize_t n, int32_t* grid
    ) noexcept nogil:
        """Fill the (m + 1, n + 1) grid of the costs of editing a's starts into b's."""
        cdef Py_ssize_t i, j
        cdef int32_t deleted
        cdef int32_t* cell
        cdef const int16_t* costs
        grid[0] = 0
        for j in range(n):
            grid[j + 1] = grid[j] + self.insertions[b[j]]
        for i in range(m):
            cell = grid + (i + 1) * (n + 1)
            costs, deleted = &self.pairs[a[i], 0], self.deletions[a[i]]
            cell[0] = cell[-n - 1] + deleted
            for j in range(n):
                cell[j + 1] = min(
                    min(cell[j - n - 1] + costs[b[j]], cell[j - n] + deleted),
                    cell[j] + self.insertions[b[j]],
                )
        return grid[m * (n + 1) + n]

    cdef void trace(
        self,
        const uint16_t* a,
        Py_ssize_t m,
        const uint16_t* b,
        Py_ssize_t n,
        const int32_t* grid,
        int32_t* partners,
        int32_t* shares,
    ) noexcept nogil:
        """Give each symbol of a its partner, or -1, and its cost with the next insertions."""
        cdef Py_ssize_t i = m, j = n, width = n + 1
        cdef int32_t after = grid[m * width + n]
        cdef const int32_t* cell
        while i:
            cell = grid + i * width + j
            if j and cell[0] == cell[-width - 1] + self.pairs[a[i - 1], b[j - 1]]:
                j -= 1
                partners[i - 1] = b[j]
            elif cell[0] == cell[-width] + self.deletions[a[i - 1]]:
                partners[i - 1] = -1
            else:
                j -= 1
                continue
            i -= 1
            shares[i] = after - (grid[i * width + j] if i else 0)
            after = grid[i * width + j]


def cheapest_choices(
    EditTable table not None,
    Strings wanted not None,
    const int32_t[::1] choice_offsets not None,
    const int32_t[::1] choice_costs not None,
    Strings heard not None,
    const int64_t[::1] groups not None,
):
    """For each heard string, choose the wanted one of its group that is cheapest to edit into it.

    Each wanted string also costs its `choice_costs`. Returns a row of the choices, or -1 for a
    group that has none, and a row of their costs.
    """
    cdef Py_ssize_t string, choice
    cdef int64_t cost
    table.require_fit(wanted, heard)
    require_offsets(choice_offsets, wanted.count, "choice_offsets")
    require(choice_costs.shape[0] == wanted.count, "each choice needs a cost")
    require(groups.shape[0] == heard.count, "each heard string needs a group")
    for string in range(heard.count):
        if not 0 <= groups[string] < choice_offsets.shape[0] - 1:
            raise ValueError("a group does not exist")
    result = np.zeros((2, heard.count), np.int64)
    cdef int64_t[:, ::1] best = result
    cdef int32_t[::1] grid = np.empty((wanted.longest + 1) * (heard.longest + 1), np.int32)
    with nogil:
        for string in range(heard.count):
            best[0, string] = -1
            for choice in range(choice_offsets[groups[string]], choice_offsets[groups[string] + 1]):
                cost = <int64_t>choice_costs[choice] + table.fill(
                    wanted.symbols_of(choice), wanted.size_of(choice),
                    heard.symbols_of(string), heard.size_of(string), &grid[0],
                )
                if best[0, string] < 0 or cost < best[1, string]:
                    best[0, string], best[1, string] = choice, cost
    return result


def align_strings(
    EditTable table not None,
    Strings wanted not None,
    const int32_t[::1] choices not None,
    Strings heard not None,
):
    """Align each heard string with the wanted one that is chosen for it.

    Returns, for each symbol of those wanted strings in turn, the symbol that was heard in its place
    (or -1), and its share of the cost, which includes the insertions after it.
    """
    cdef Py_ssize_t string, m, n, size = 0
    table.require_fit(wanted, heard)
    require(choices.shape[0] == heard.count, "the strings do not pair up")
    require_indices(choices, 0, wanted.count, "choices")
    for string in range(heard.count):
        size += wanted.size_of(choices[string])
    result = np.empty((2, size + 1), np.int32)
    cdef int32_t[:, ::1] found = result
    cdef int32_t[::1] grid = np.empty((wanted.longest + 1) * (heard.longest + 1), np.int32)
    size = 0
    with nogil:
        for string in range(heard.count):
            m, n = wanted.size_of(choices[string]), heard.size_of(string)
            table.fill(wanted.symbols_of(choices[string]), m, heard.symbols_of(string), n, &grid[0])
            table.trace(
                wanted.symbols_of(choices[string]), m, heard.symbols_of(string), n, &grid[0],
                &found[0, size], &found[1, size],
            )
            size += m
    return result[:, :size]


# The rows of `describe_edits`. A symbol's gain is its cost negated, and its loss is what that falls
# short of a perfect match. A flaw is a symbol that was not heard as itself, or has a loss.
cdef enum:
    SIZE
    HEARD_SIZE
    GAIN
    LOSS
    GREATEST_LOSS
    SAME
    DELETED
    BEFORE_FLAWS
    AFTER_FLAWS
    WORST_WORD_LOSS  # for each symbol of the word, and one more
    WORST_WORD_GAIN
    FLAWED_WORDS
    VOWELS
    HEARD_VOWELS
    VOWEL_LOSS
    EDIT_MEASURES


def describe_edits(
    EditTable table not None,
    Strings wanted not None,
    const uint8_t[::1] word_ends not None,
    const int32_t[::1] choices not None,
    Strings heard not None,
    const uint8_t[::1] vowels not None,
):
    """Measure how each heard string differs from the wanted one that is chosen for it.

    `word_ends` marks the wanted symbols that end a word. Returns a row for each measure.
    """
    cdef Py_ssize_t string, at, size, word_size, done = 0
    cdef double loss, word_loss, word_gain
    cdef bint is_flawed
    cdef const uint16_t* symbols
    cdef const int32_t[:, :] alignment = align_strings(table, wanted, choices, heard)
    require(word_ends.shape[0] == wanted.symbols.shape[0], "each wanted symbol needs a flag")
    require(max(wanted.kinds, heard.kinds) <= vowels.shape[0], "each kind of symbol needs a flag")
    require(wanted.kinds <= table.insertions.shape[0], "a wanted symbol cannot be heard")
    result = np.zeros((EDIT_MEASURES, heard.count))
    cdef double[:, ::1] found = result
    with nogil:
        for string in range(heard.count):
            symbols, size = wanted.symbols_of(choices[string]), wanted.size_of(choices[string])
            found[SIZE, string] = found[BEFORE_FLAWS, string] = size
            found[HEARD_SIZE, string] = heard.size_of(string)
            found[WORST_WORD_GAIN, string] = DEAREST_EDIT * size
            word_size, word_loss, word_gain, is_flawed = 0, 0, 0, False
            for at in range(heard.size_of(string)):
                found[HEARD_VOWELS, string] += vowels[heard.symbols_of(string)[at]]
            for at in range(size):
                loss = alignment[1, done + at] - table.pairs[symbols[at], symbols[at]]
                word_size, word_loss = word_size + 1, word_loss + loss
                word_gain -= alignment[1, done + at]
                found[GREATEST_LOSS, string] = max(found[GREATEST_LOSS, string], loss)
                found[SAME, string] += alignment[0, done + at] == symbols[at]
                found[DELETED, string] += alignment[0, done + at] < 0
                found[VOWELS, string] += vowels[symbols[at]]
                found[VOWEL_LOSS, string] += vowels[symbols[at]] * loss
                found[AFTER_FLAWS, string] += 1
                if loss > 0 or alignment[0, done + at] != symbols[at]:
                    found[BEFORE_FLAWS, string] = min(found[BEFORE_FLAWS, string], at)
                    found[AFTER_FLAWS, string], is_flawed = 0, True
                if at == size - 1 or word_ends[wanted.offsets[choices[string]] + at]:
                    found[GAIN, string] += word_gain
                    found[LOSS, string] += word_loss
                    found[FLAWED_WORDS, string] += is_flawed
                    found[WORST_WORD_GAIN, string] = min(found[WORST_WORD_GAIN, string], word_gain)
                    found[WORST_WORD_LOSS, string] = max(
                        found[WORST_WORD_LOSS, string], word_loss / (word_size + 1)
                    )
                    word_size, word_loss, word_gain, is_flawed = 0, 0, 0, False
            done += size
    return result


def warp_states(
    Strings wanted not None,
    Strings heard not None,
    const float[:, ::1] table,
    const float[::1] weights,
    float gap,
):
    """The DP of `GraphMatcher` between pairs of whole chains of states, read from the table.

    A wanted state's distances count by its weight, and a step in one chain alone costs `gap` more.
    """
    cdef Py_ssize_t pair, i, j, first, count
    cdef float diagonal, left, weight
    cdef const float* distances
    require(wanted.count == heard.count, "the strings do not pair up")
    require(wanted.kinds <= min(table.shape[0], weights.shape[0]), "a state has no distances")
    require(0 < heard.kinds <= table.shape[1], "a state has no distances")
    result = np.empty(wanted.count, np.float32)
    cdef float[::1] totals = result, row = np.empty(heard.longest + 1, np.float32)
    with nogil:
        for pair in range(wanted.count):
            first, count = heard.offsets[pair], heard.size_of(pair)
            row[:count + 1] = INFINITY
            row[0] = 0
            for i in range(wanted.offsets[pair], wanted.offsets[pair + 1]):
                distances, weight = &table[wanted.symbols[i], 0], weights[wanted.symbols[i]]
                diagonal, left = row[0], INFINITY
                row[0] = INFINITY
                for j in range(count):
                    left = min(min(diagonal, row[j + 1] + gap), left + gap)
                    left += weight * distances[heard.symbols[first + j]]
                    diagonal, row[j + 1] = row[j + 1], left
            totals[pair] = row[count]
    return result
