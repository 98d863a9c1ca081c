# Matching a run of words with one string, from their ends, eight cells at a time.
# Cell k stands for the string's last k symbols.

cdef enum:
    SUFFIX_CELLS = LONGEST_WANTED + 8


cdef struct Suffixes:
    Py_ssize_t size, width  # of the string, and of the vectors that hold its cells
    int16_t* savings  # (symbols, width)
    int32_t deleted  # the whole string
    # Deleting each suffix, with a bound on the rest: the least it can cost, or its debt.
    int16_t[SUFFIX_CELLS] with_ideal, with_debt


cdef void fill_suffixes(
    Suffixes* own, WordCosts costs, const uint16_t* string, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t cell, symbol, wanted
    cdef int ideal = 0, deleted = 0
    own.size, own.width, own.deleted = size, size // 8 * 8 + 8, 0
    memset(own.savings, 0, costs.words.kinds * own.width * sizeof(int16_t))
    for cell in range(size):
        own.deleted += costs.deletions[string[cell]]
        ideal += costs.ideal[string[cell]]
    for cell in range(size):
        wanted = string[size - 1 - cell]
        own.with_ideal[cell] = deleted + ideal
        own.with_debt[cell] = min(deleted + MOST_DEBT, own.deleted)
        deleted, ideal = deleted + costs.deletions[wanted], ideal - costs.ideal[wanted]
        for symbol in range(costs.words.kinds):
            own.savings[symbol * own.width + cell + 1] = costs.savings[wanted, symbol]
    for cell in range(size, own.width):
        own.with_ideal[cell] = own.with_debt[cell] = INT16_MAX


cdef inline void prepend_symbol(
    const Suffixes* own, int16_t* cells, uint16_t symbol
) noexcept nogil:
    cdef Py_ssize_t at
    cdef const int16_t* savings = own.savings + symbol * own.width
    cdef half_lanes before = half_splat(0), least = before, old, new
    for at in range(0, own.width, 8):
        old = half_load(cells + at)
        new = half_min(half_add(half_follow(before, old), half_load(savings + at)), old)
        new = half_min(half_running_min(new), least)
        half_store(cells + at, new)
        before, least = old, half_last(new)


cdef inline bint may_cost_less(
    const Suffixes* own, const int16_t* cells, int16_t before, int32_t cost
) noexcept nogil:
    """With more words on the left, whose bounds add up to `before`."""
    cdef Py_ssize_t at
    cdef half_lanes rest, least = half_splat(INT16_MAX)
    for at in range(0, own.width, 8):
        rest = half_add(half_load(own.with_debt + at), half_splat(before))
        rest = half_max(rest, half_load(own.with_ideal + at))
        least = half_min(least, half_add(half_load(cells + at), rest))
    return half_any_below(least, half_splat(min(max(cost, INT16_MIN), INT16_MAX)))
