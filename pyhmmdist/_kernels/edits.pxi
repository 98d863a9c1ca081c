# Edit distances with a cost for each pair of symbols, be they phones, letters or states.
# A string is a stretch of `symbols` between two `offsets`. Costs may be negative.

cdef enum:
    MOST_SYMBOLS = 1 << 14  # in one string, so that 16-bit costs add up within 31 bits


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

    def __cinit__(self, symbols, offsets, Py_ssize_t kinds):
        self.symbols, self.offsets = np.array(symbols, np.uint16), np.array(offsets, np.int32)
        self.longest = require_strings(self.symbols, self.offsets, kinds)
        self.kinds, self.count = kinds, self.offsets.shape[0] - 1


def match_words(
    const uint32_t[::1] entries,
    const int64_t[::1] firsts,
    const int64_t[::1] stops,
    Strings words not None,
    const int16_t[:, ::1] profile,
    const int16_t[::1] deletions,
    const int16_t[::1] insertions,
    uint32_t closing,
    bint anywhere=False,
):
    """For each row in some runs, the cheapest whole words up to it that match one wanted string.

    `profile` is (symbols, wanted). Returns the rows, the first row of each match, and the costs.
    No match crosses a `closing` entry. With `anywhere`, a match may begin and end inside a word.
    """
    cdef Py_ssize_t run, row, at, i, size = deletions.shape[0], total = 0, count = 0
    cdef int64_t diagonal, above, inserted, origin, best
    cdef int64_t never = <int64_t>1 << 61, one = <int64_t>1 << 32
    cdef const int16_t* costs
    cdef uint32_t entry
    cdef bint valid = True
    require(0 < size == profile.shape[1] <= MOST_SYMBOLS, "the profile does not fit")
    require(words.kinds <= min(profile.shape[0], insertions.shape[0]), "a symbol has no costs")
    require(firsts.shape[0] == stops.shape[0], "the runs do not pair up")
    require(entries.shape[0] < INT32_MAX, "too many rows")
    require(np.min(insertions, initial=0) >= 0, "an insertion must not gain")
    for run in range(firsts.shape[0]):
        require(0 <= firsts[run] <= stops[run] <= entries.shape[0], "a row is not in its table")
        total += stops[run] - firsts[run]
    result = np.empty((3, total), np.int64)
    cdef int64_t[:, ::1] found = result
    # A cell holds its cost above the row where it began, counted down so that ties stay short.
    cdef int64_t[::1] column = np.empty(size + 1, np.int64)
    cdef int64_t[::1] deleted = np.asarray(deletions).astype(np.int64) * one
    cdef int64_t[::1] skipped = np.append(0, np.cumsum(deleted))
    with nogil:
        for run in range(firsts.shape[0]):
            column[:] = never
            for row in range(firsts[run], stops[run]):
                entry = entries[row]
                if entry >= words.count:
                    valid = False
                    break
                if entry == closing:
                    column[:] = never
                if words.offsets[entry] == words.offsets[entry + 1]:
                    continue
                origin, best = INT32_MAX - row, never
                for i in range(size + 1):
                    column[i] = min(column[i], skipped[i] + origin)
                for at in range(words.offsets[entry], words.offsets[entry + 1]):
                    costs = &profile[words.symbols[at], 0]
                    inserted = insertions[words.symbols[at]] * one
                    diagonal = column[0]
                    above = column[0] = origin if anywhere else diagonal + inserted
                    for i in range(size):
                        above = min(
                            min(diagonal + costs[i] * one, column[i + 1] + inserted),
                            above + deleted[i],
                        )
                        diagonal, column[i + 1] = column[i + 1], above
                    best = min(best, above) if anywhere else above
                found[0, count], found[1, count] = row, INT32_MAX - (best & (one - 1))
                found[2, count] = best >> 32
                count += 1
    require(valid, "an entry is not in the vocabulary")
    return result[:, :count]


def align_strings(
    Strings wanted not None,
    Strings heard not None,
    const int32_t[::1] lefts,
    const int32_t[::1] rights,
    const int16_t[:, ::1] pairs,
    const int16_t[::1] deletions,
    const int16_t[::1] insertions,
    bint trace=False,
):
    """The cost of editing each wanted string of `lefts` into the heard one of `rights`.

    With `trace`, also give for each wanted symbol in turn its partner's symbol (or -1), and its
    share of the cost, which includes the insertions after it.
    """
    cdef Py_ssize_t pair, i, j, m, n, width, size = 0
    cdef const uint16_t* a
    cdef const uint16_t* b
    cdef const int16_t* costs
    cdef int32_t* cell
    cdef int32_t after
    require(lefts.shape[0] == rights.shape[0], "the strings do not pair up")
    require(wanted.kinds <= min(pairs.shape[0], deletions.shape[0]), "a symbol has no costs")
    require(heard.kinds <= min(pairs.shape[1], insertions.shape[0]), "a symbol has no costs")
    require_indices(lefts, 0, wanted.count, "lefts")
    require_indices(rights, 0, heard.count, "rights")
    for pair in range(lefts.shape[0] * trace):
        size += wanted.offsets[lefts[pair] + 1] - wanted.offsets[lefts[pair]]
    result = np.empty(lefts.shape[0], np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    cdef int32_t[::1] totals = result[0], partners = result[1], shares = result[2]
    cdef int32_t[::1] grid = np.empty((wanted.longest + 1) * (heard.longest + 1), np.int32)
    size = 0
    with nogil:
        for pair in range(lefts.shape[0]):
            i, j = wanted.offsets[lefts[pair]], heard.offsets[rights[pair]]
            m, n = wanted.offsets[lefts[pair] + 1] - i, heard.offsets[rights[pair] + 1] - j
            a, b, width = &wanted.symbols[i] if m else NULL, &heard.symbols[j] if n else NULL, n + 1
            grid[0] = 0
            for j in range(n):
                grid[j + 1] = grid[j] + insertions[b[j]]
            for i in range(m):
                cell, after = &grid[(i + 1) * width], deletions[a[i]]
                costs = &pairs[a[i], 0] if n else NULL
                cell[0] = cell[-width] + after
                for j in range(n):
                    cell[j + 1] = min(
                        min(cell[j - width] + costs[b[j]], cell[j + 1 - width] + after),
                        cell[j] + insertions[b[j]],
                    )
            after = totals[pair] = grid[m * width + n]
            if not trace:
                continue
            i, j = m, n
            while i:
                cell = &grid[i * width + j]
                if j and cell[0] == cell[-width - 1] + pairs[a[i - 1], b[j - 1]]:
                    j -= 1
                    partners[size + i - 1] = b[j]
                elif cell[0] == cell[-width] + deletions[a[i - 1]]:
                    partners[size + i - 1] = -1
                else:
                    j -= 1
                    continue
                i -= 1
                shares[size + i] = after - (grid[i * width + j] if i else 0)
                after = grid[i * width + j]
            size += m
    return result


def warp_states(
    Strings wanted not None,
    Strings heard not None,
    const int32_t[::1] lefts,
    const int32_t[::1] rights,
    const float[:, ::1] table,
    const float[::1] weights,
    float gap,
):
    """The DP of `match_graph` between two whole chains of states, read straight from the table.

    A wanted state's distances count by its weight, and a step in one chain alone costs `gap` more.
    """
    cdef Py_ssize_t pair, i, j, first, count
    cdef float diagonal, left, weight
    cdef const float* distances
    require(lefts.shape[0] == rights.shape[0], "the strings do not pair up")
    require(wanted.kinds <= min(table.shape[0], weights.shape[0]), "a state has no distances")
    require(0 < heard.kinds <= table.shape[1], "a state has no distances")
    require_indices(lefts, 0, wanted.count, "lefts")
    require_indices(rights, 0, heard.count, "rights")
    result = np.empty(lefts.shape[0], np.float32)
    cdef float[::1] totals = result, row = np.empty(heard.longest + 1, np.float32)
    with nogil:
        for pair in range(lefts.shape[0]):
            first = heard.offsets[rights[pair]]
            count = heard.offsets[rights[pair] + 1] - first
            row[:count + 1] = INFINITY
            row[0] = 0
            for i in range(wanted.offsets[lefts[pair]], wanted.offsets[lefts[pair] + 1]):
                distances, weight = &table[wanted.symbols[i], 0], weights[wanted.symbols[i]]
                diagonal, left = row[0], INFINITY
                row[0] = INFINITY
                for j in range(count):
                    left = min(min(diagonal, row[j + 1] + gap), left + gap)
                    left += weight * distances[heard.symbols[first + j]]
                    diagonal, row[j + 1] = row[j + 1], left
            totals[pair] = row[count]
    return result


def marked_rows(const uint32_t[::1] entries, const uint8_t[::1] marks):
    """The rows whose entry is marked, entry by entry, and where each entry's rows begin."""
    cdef Py_ssize_t row, at, count = 0, size = marks.shape[0]
    cdef bint valid = True
    require(entries.shape[0] < INT32_MAX, "too many rows")
    # Only the pages that are written take memory.
    cdef int32_t[:, ::1] found = np.empty((entries.shape[0] + 1, 2), np.int32)
    offset_array = np.zeros(size + 2, np.int64)
    cdef int64_t[::1] offsets = offset_array
    with nogil:
        for row in range(entries.shape[0]):
            at = entries[row]
            if at >= size:
                valid = False
                break
            found[count, 0], found[count, 1] = <int32_t>row, <int32_t>at
            count += marks[at] != 0
    require(valid, "an entry is not in the vocabulary")
    row_array = np.empty(count, np.int64)
    cdef int64_t[::1] rows = row_array
    with nogil:
        for at in range(count):
            offsets[found[at, 1] + 2] += 1
        for at in range(size):
            offsets[at + 2] += offsets[at + 1]
        for at in range(count):
            rows[offsets[found[at, 1] + 1]] = found[at, 0]
            offsets[found[at, 1] + 1] += 1
    return row_array, offset_array[:size + 1]
