# What each word of a vocabulary costs at least, as a part of each of sixteen strings.
#
# The DPs here count what pairing two symbols saves against deleting one and inserting the other.
# That leaves a cell one sum, and no cell above 0.

from libc.string cimport memset

cdef enum:
    WORD_LANES = 16
    # These limits keep all costs within 16 bits.
    LONGEST_WANTED = 128
    LONGEST_HEARD = 64
    LEAST_EDIT = -96
    DEAREST_EDIT = 255
    MOST_SAVED = 255
    DEAREST_TOLL = 4000
    # A word that skips a string's start owes for that, and the word that matches the start is
    # repaid. A greater debt would repay so many words by chance that the bounds rule out nothing.
    MOST_DEBT = 44


ctypedef int16_t[WORD_LANES] LaneCosts


cdef struct WordBounds:
    int8_t[WORD_LANES] inside  # against any part of a string
    int8_t[WORD_LANES] last  # against any part that ends it


cdef int require_costs(const int16_t* costs, Py_ssize_t count, int least, int most) except -1:
    cdef Py_ssize_t at
    cdef bint valid = True
    for at in range(count):
        valid &= least <= costs[at] <= most
    return require(valid, "a cost is out of range")


@cython.final
cdef class WordCosts:
    """A vocabulary, and what edits cost. Each word also costs its toll.

    No run of words may hold the `closing` entry, or a word of more than 64 symbols. Words that
    begin alike share their work if they are neighbours in `order`. No pair saves more than 255.
    """

    cdef Strings words
    cdef const int32_t[::1] order
    cdef const int16_t[::1] deletions
    cdef int16_t[::1] unmatched  # each word's toll and insertions
    cdef int16_t[::1] ideal  # the least that each wanted symbol can cost
    cdef int16_t[:, ::1] savings  # (wanted, heard), as costs
    cdef Py_ssize_t closing

    def __cinit__(
        self,
        Strings words not None,
        order,
        const int16_t[::1] tolls not None,
        Py_ssize_t closing,
        const int16_t[:, ::1] pairs not None,
        const int16_t[::1] deletions not None,
        const int16_t[::1] insertions not None,
    ):
        cdef Py_ssize_t entry, at, own
        cdef int saving
        self.order, self.unmatched = np.array(order, np.int32), np.array(tolls)
        require(0 < words.count == tolls.shape[0] == self.order.shape[0], "sizes differ")
        require(words.kinds > 0, "there are no symbols")
        require_indices(self.order, 0, words.count, "order")
        require(words.kinds <= min(pairs.shape[1], insertions.shape[0]), "a symbol has no costs")
        require(pairs.shape[0] == deletions.shape[0], "the deletions do not fit")
        for own in range(pairs.shape[0]):
            require_costs(&pairs[own, 0], words.kinds, LEAST_EDIT, DEAREST_EDIT)
            require_costs(&deletions[own], 1, 0, DEAREST_EDIT)
        require_costs(&insertions[0], words.kinds, 0, DEAREST_EDIT)
        require_costs(&tolls[0], words.count, 0, DEAREST_TOLL)
        self.words, self.closing, self.deletions = words, closing, deletions
        self.savings = np.empty((pairs.shape[0], words.kinds), np.int16)
        self.ideal = np.zeros(pairs.shape[0], np.int16)
        for own in range(pairs.shape[0]):
            for at in range(words.kinds):
                saving = pairs[own, at] - deletions[own] - insertions[at]
                self.savings[own, at] = min(max(saving, -MOST_SAVED), 0)
                self.ideal[own] = min(self.ideal[own], pairs[own, at])
        for entry in range(words.count):
            for at in range(self.size_of(entry)):
                self.unmatched[entry] += insertions[self.symbols_of(entry)[at]]

    cdef inline Py_ssize_t size_of(self, Py_ssize_t entry) noexcept nogil:
        """-1 if no run may hold the word."""
        cdef Py_ssize_t size = self.words.offsets[entry + 1] - self.words.offsets[entry]
        return -1 if size > LONGEST_HEARD or entry == self.closing else size

    cdef inline const uint16_t* symbols_of(self, Py_ssize_t entry) noexcept nogil:
        return &self.words.symbols[self.words.offsets[entry]]


@cython.final
cdef class Profile:
    """The costs of sixteen strings side by side, aligned at their ends."""

    cdef WordCosts costs
    cdef Py_ssize_t rows
    cdef int shift  # A byte's step is 1 << shift, so that a perfect match is within 128 steps.
    cdef int16_t[WORD_LANES] deleted  # the whole string
    cdef LaneCosts[LONGEST_WANTED + 1] skipped  # deleting the rows before each, less the debt
    cdef LaneCosts* savings  # (symbols, rows)
    cdef LaneCosts* columns  # (symbols of a word + 1, rows + 1)
    cdef int16_t[:, ::1] memory

    def __cinit__(self, WordCosts costs not None, Py_ssize_t longest):
        require(0 <= longest <= LONGEST_WANTED, "a string is too long")
        cdef Py_ssize_t size = costs.words.kinds * longest
        self.costs = costs
        self.memory = np.zeros((size + (LONGEST_HEARD + 1) * (longest + 1), WORD_LANES), np.int16)
        self.savings = <LaneCosts*>&self.memory[0, 0]
        self.columns = self.savings + size

    cdef void fill(self, Strings wanted, const int64_t* strings, Py_ssize_t count) noexcept nogil:
        """The longest of the strings comes last."""
        cdef Py_ssize_t lane, row, symbol, own, end, size
        cdef int deleted, ideal
        self.rows = wanted.offsets[strings[count - 1] + 1] - wanted.offsets[strings[count - 1]]
        self.shift = 0
        memset(self.savings, 0, self.costs.words.kinds * self.rows * sizeof(LaneCosts))
        memset(self.skipped, 0, (self.rows + 1) * sizeof(LaneCosts))
        for lane in range(count):
            end, deleted, ideal = wanted.offsets[strings[lane] + 1], 0, 0
            size = end - wanted.offsets[strings[lane]]
            for row in range(self.rows - size, self.rows):
                own = wanted.symbols[end - self.rows + row]
                for symbol in range(self.costs.words.kinds):
                    self.savings[symbol * self.rows + row][lane] = self.costs.savings[own, symbol]
                deleted, ideal = deleted + self.costs.deletions[own], ideal + self.costs.ideal[own]
                self.skipped[row + 1][lane] = max(deleted - MOST_DEBT, 0)
            self.deleted[lane] = deleted
            while MOST_DEBT - ideal > 128 << self.shift:
                self.shift += 1

    cdef void bound_words(self, WordBounds* bounds) noexcept nogil:
        cdef Py_ssize_t place, entry, size, shared, at, row, rows = self.rows, known = 0
        cdef const uint16_t* word
        cdef const uint16_t* previous = NULL
        cdef LaneCosts* column
        cdef ShortLanes least, own
        for row in range(rows + 1):
            for at in range(WORD_LANES):
                self.columns[row][at] = -self.skipped[row][at]
        for place in range(self.costs.words.count):
            entry = self.costs.order[place]
            size = self.costs.size_of(entry)
            if size <= 0:
                bytes_store(bounds[entry].inside, bytes_splat(127 if size else 0))
                bytes_store(bounds[entry].last, bytes_splat(127))
                continue
            word, shared = self.costs.symbols_of(entry), 0
            while shared < min(size, known) and word[shared] == previous[shared]:
                shared += 1
            for at in range(shared, size):
                self.extend(self.columns + at * (rows + 1), word[at])
            previous, known, column = word, size, self.columns + size * (rows + 1)
            least, own = lanes_splat(0), lanes_splat(self.costs.unmatched[entry])
            for row in range(1, rows + 1):
                least = lanes_min(
                    least, lanes_add(lanes_load(column[row]), lanes_load(self.skipped[row]))
                )
            bytes_store(bounds[entry].inside, lanes_to_bytes(lanes_add(least, own), self.shift))
            least = lanes_add(lanes_load(column[rows]), lanes_load(self.deleted))
            bytes_store(bounds[entry].last, lanes_to_bytes(lanes_add(least, own), self.shift))

    cdef inline void extend(self, LaneCosts* column, uint16_t symbol) noexcept nogil:
        """Write the next column, which lies just behind this one. Its first cell is 0."""
        cdef Py_ssize_t row, rows = self.rows
        cdef LaneCosts* savings = self.savings + symbol * rows
        cdef LaneCosts* following = column + rows + 1
        cdef ShortLanes diagonal = lanes_splat(0), above = diagonal, left
        for row in range(rows):
            left = lanes_load(column[row + 1])
            diagonal = lanes_min(lanes_add(diagonal, lanes_load(savings[row])), left)
            above, diagonal = lanes_min(above, diagonal), left
            lanes_store(following[row + 1], above)
