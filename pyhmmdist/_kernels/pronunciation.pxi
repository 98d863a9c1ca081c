# Letter-to-sound: aligning spellings with phones, and decoding with a joint n-gram model.
# A graphone is one letter with the run of phones, possibly empty, that it stands for.

cdef enum:
    LONGEST_ENTRY = 64  # letters or phones
    LONGEST_HISTORY = 16


cdef class LetterAligner:
    """All the ways to share each word's phones among its letters.

    `runs[p, k]` numbers the run of k phones that starts at phone p. The graphone of a letter and a
    run has the weight `weights[(letter * run_count + run) % len(weights)]`, so that a table of
    bounded size serves scripts with thousands of letters.
    """

    cdef const int32_t[::1] letters, letter_offsets, phone_offsets
    cdef const int32_t[:, ::1] runs
    cdef uint64_t run_count

    def __cinit__(
        self,
        const int32_t[::1] letters not None,
        const int32_t[::1] letter_offsets not None,
        const int32_t[:, ::1] runs not None,
        const int32_t[::1] phone_offsets not None,
        uint64_t run_count,
    ):
        require_offsets(letter_offsets, letters.shape[0], "letter_offsets")
        # The empty run may start just past the last phone.
        require_offsets(phone_offsets, runs.shape[0] - 1, "phone_offsets")
        require(letter_offsets.shape[0] == phone_offsets.shape[0], "the offsets differ in length")
        require(np.diff(letter_offsets).max(initial=0) <= LONGEST_ENTRY, "too many letters")
        require(np.diff(phone_offsets).max(initial=0) <= LONGEST_ENTRY, "too many phones")
        self.letters, self.letter_offsets = letters, letter_offsets
        self.runs, self.phone_offsets, self.run_count = runs, phone_offsets, run_count

    cdef inline Py_ssize_t slot(
        self, Py_ssize_t letter, Py_ssize_t phone, Py_ssize_t length, uint64_t size
    ) noexcept nogil:
        cdef uint64_t pair = self.letters[letter] * self.run_count + self.runs[phone, length]
        return pair if pair < size else pair % size

    cdef int require_words(self, Py_ssize_t start, Py_ssize_t stop) except -1:
        return require(0 <= start <= stop < self.letter_offsets.shape[0], "no such words")

    def count(
        self,
        Py_ssize_t start,
        Py_ssize_t stop,
        const double[::1] weights not None,
        double[::1] counts not None,
    ):
        """Add each graphone's expected count in the words from `start` to `stop`."""
        cdef double forward[LONGEST_ENTRY + 1][LONGEST_ENTRY + 1]
        cdef double backward[LONGEST_ENTRY + 1][LONGEST_ENTRY + 1]
        cdef Py_ssize_t word, letter, phone, n, m, i, j, k, slot, size = weights.shape[0]
        cdef double total, onward
        self.require_words(start, stop)
        require(0 < size == counts.shape[0], "weights and counts must have one length")
        with nogil:
            for word in range(start, stop):
                letter, phone = self.letter_offsets[word], self.phone_offsets[word]
                n = self.letter_offsets[word + 1] - letter
                m = self.phone_offsets[word + 1] - phone
                for j in range(m + 1):
                    forward[0][j] = j == 0
                for i in range(n):
                    for j in range(m + 1):
                        total = 0
                        for k in range(min(j + 1, self.runs.shape[1])):
                            slot = self.slot(letter + i, phone + j - k, k, size)
                            total += forward[i][j - k] * weights[slot]
                        forward[i + 1][j] = total
                if forward[n][m] < 1e-290:
                    continue
                for j in range(m + 1):
                    backward[n][j] = (j == m) / forward[n][m]
                for i in range(n - 1, -1, -1):
                    for j in range(m + 1):
                        total = 0
                        for k in range(min(m - j + 1, self.runs.shape[1])):
                            slot = self.slot(letter + i, phone + j, k, size)
                            onward = weights[slot] * backward[i + 1][j + k]
                            counts[slot] += forward[i][j] * onward
                            total += onward
                        backward[i][j] = total

    def align(
        self,
        Py_ssize_t start,
        Py_ssize_t stop,
        const int32_t[::1] costs not None,
        int32_t[::1] chosen not None,
    ):
        """Write each letter's run in the cheapest alignment, or -1 if its word has none.

        Costs are integers so that ties, as in a doubled letter, always fall the same way.
        """
        cdef double best[LONGEST_ENTRY + 1][LONGEST_ENTRY + 1]
        cdef uint8_t taken[LONGEST_ENTRY + 1][LONGEST_ENTRY + 1]
        cdef Py_ssize_t word, letter, phone, n, m, i, j, k, size = costs.shape[0]
        cdef double cost
        self.require_words(start, stop)
        require(size > 0, "costs must not be empty")
        require(chosen.shape[0] == self.letters.shape[0], "chosen must have a place per letter")
        with nogil:
            for word in range(start, stop):
                letter, phone = self.letter_offsets[word], self.phone_offsets[word]
                n = self.letter_offsets[word + 1] - letter
                m = self.phone_offsets[word + 1] - phone
                for j in range(m + 1):
                    best[0][j] = 0 if j == 0 else INFINITY
                for i in range(n):
                    chosen[letter + i] = -1
                    for j in range(m + 1):
                        best[i + 1][j] = INFINITY
                        for k in range(min(j + 1, self.runs.shape[1])):
                            cost = costs[self.slot(letter + i, phone + j - k, k, size)]
                            if best[i][j - k] + cost < best[i + 1][j]:
                                best[i + 1][j] = best[i][j - k] + cost
                                taken[i + 1][j] = <uint8_t>k
                if best[n][m] == INFINITY:
                    continue
                for i in range(n, 0, -1):
                    k = taken[i][m]
                    m -= k
                    chosen[letter + i - 1] = self.runs[phone + m, k]


cdef class NgramDecoder:
    """Beam search through a back-off n-gram model held as a trie.

    Node 0 is the empty history. The children of node n are `offsets[n]` to `offsets[n + 1]`, in
    order of their token. Token 0 starts every sequence.
    """

    cdef const uint16_t[::1] tokens
    cdef const uint8_t[::1] costs, backoffs
    cdef const int32_t[::1] offsets

    def __cinit__(
        self,
        const uint16_t[::1] tokens not None,
        const uint8_t[::1] costs not None,
        const uint8_t[::1] backoffs not None,
        const int32_t[::1] offsets not None,
    ):
        require(
            0 < tokens.shape[0] == costs.shape[0] == backoffs.shape[0] == offsets.shape[0] - 1,
            "the trie's arrays differ in length",
        )
        require_offsets(offsets, tokens.shape[0], "offsets")
        self.tokens, self.costs, self.backoffs, self.offsets = tokens, costs, backoffs, offsets

    cdef inline int32_t seek(self, int32_t node, int32_t token) noexcept nogil:
        """Find the first child whose token is not below this one."""
        cdef int32_t low = self.offsets[node], high = self.offsets[node + 1], middle
        while low < high:
            middle = low + (high - low) // 2
            if self.tokens[middle] < token:
                low = middle + 1
            else:
                high = middle
        return low

    cdef void extend(self, const int32_t* history, int32_t token, int32_t* longer) noexcept nogil:
        """A history lists the nodes of its last 0, 1, 2... tokens, ended by -1."""
        cdef int32_t child, depth = 0
        longer[0] = 0
        while depth < LONGEST_HISTORY - 2 and history[depth] >= 0:
            child = self.seek(history[depth], token)
            if child == self.offsets[history[depth] + 1] or self.tokens[child] != token:
                break
            depth += 1
            longer[depth] = child
        longer[depth + 1] = -1

    cdef void price(
        self, const int32_t* history, int32_t low, int32_t high, int64_t* prices
    ) noexcept nogil:
        """Give each token in [low, high) its cost after a history, or -1 if it has none."""
        cdef int32_t node, child, token, depth = 0
        cdef int64_t backoff = 0
        for token in range(low, high):
            prices[token] = -1
        while history[depth] >= 0:
            depth += 1
        while depth > 0:
            depth -= 1
            node = history[depth]
            for child in range(self.seek(node, low), self.offsets[node + 1]):
                token = self.tokens[child]
                if not low <= token < high:
                    break
                if prices[token] < 0:
                    prices[token] = backoff + self.costs[child]
            backoff += self.backoffs[node]

    def decode(
        self, const int32_t[::1] lows not None, const int32_t[::1] highs not None, Py_ssize_t beam
    ):
        """Find up to `beam` cheap sequences whose i-th token lies in [lows[i], highs[i]).

        Returns their tokens and their costs, cheapest first.
        """
        cdef Py_ssize_t steps = lows.shape[0], step, alive = 1, kept, parent, place, rank
        cdef int32_t token, kinds = 1
        cdef int64_t cost
        require(steps == highs.shape[0], "lows and highs differ in length")
        require(beam > 0, "beam must be positive")
        require_indices(lows, 0, 65537, "lows")
        require_indices(highs, 0, 65537, "highs")
        for step in range(steps):
            kinds = max(kinds, highs[step])
        cdef int64_t[::1] prices = np.empty(kinds, np.int64)
        cdef int64_t[:, ::1] totals = np.zeros((steps + 1, beam), np.int64)
        cdef int32_t[:, ::1] parents = np.empty((steps, beam), np.int32)
        cdef int32_t[:, ::1] choices = np.empty((steps, beam), np.int32)
        cdef int32_t[:, ::1] paths = np.empty((beam, steps), np.int32)
        cdef int32_t[:, :, ::1] histories = np.empty((2, beam, LONGEST_HISTORY), np.int32)
        with nogil:
            histories[1, 0, 0], histories[1, 0, 1] = 0, -1
            self.extend(&histories[1, 0, 0], 0, &histories[0, 0, 0])
            for step in range(steps):
                kept = 0
                for parent in range(alive):
                    if kept == beam and totals[step, parent] >= totals[step + 1, beam - 1]:
                        break  # The later parents cost more still.
                    self.price(&histories[step % 2, parent, 0], lows[step], highs[step], &prices[0])
                    for token in range(lows[step], highs[step]):
                        cost = totals[step, parent] + prices[token]
                        if prices[token] < 0 or kept == beam and cost >= totals[step + 1, beam - 1]:
                            continue
                        kept = min(kept + 1, beam)
                        place = kept - 1
                        while place > 0 and totals[step + 1, place - 1] > cost:
                            totals[step + 1, place] = totals[step + 1, place - 1]
                            parents[step, place] = parents[step, place - 1]
                            choices[step, place] = choices[step, place - 1]
                            place -= 1
                        totals[step + 1, place] = cost
                        parents[step, place], choices[step, place] = <int32_t>parent, token
                alive = kept
                for rank in range(alive if step + 1 < steps else 0):
                    self.extend(
                        &histories[step % 2, parents[step, rank], 0],
                        choices[step, rank],
                        &histories[1 - step % 2, rank, 0],
                    )
            for rank in range(alive):
                place = rank
                for step in range(steps - 1, -1, -1):
                    paths[rank, step] = choices[step, place]
                    place = parents[step, place]
        return np.asarray(paths)[:alive], np.asarray(totals)[steps, :alive]
