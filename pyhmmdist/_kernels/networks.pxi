# Confusion networks: making them, and Shen, White and Hazen's three ways to match them.
#
# `affinities[j, i]` is how well column j of the archive fits column i of the query. No match runs
# from one of the archive's `pieces` into another. For each column, a matcher returns the score of
# the match that ends there (0 if there is none) and the column in which that match begins.


def pivot_arcs(const int32_t[::1] sources, const int32_t[::1] targets, const int32_t[::1] middles):
    """Give each arc a pivot: a gap g, between nodes g and g + 1, that the arc passes over.

    In turn, each arc takes the oldest pivot that it passes, or else makes one of its `middles`.
    """
    cdef Py_ssize_t arc, gap, size = sources.shape[0]
    cdef int32_t oldest
    require(targets.shape[0] == middles.shape[0] == size, "the arcs' arrays differ in length")
    for arc in range(size):
        require(0 <= sources[arc] <= middles[arc] < targets[arc], "a middle lies outside its arc")
    cdef int32_t[::1] makers = np.full(np.max(targets, initial=0), size, np.int32)
    result = np.empty(size, np.int32)
    cdef int32_t[::1] pivots = result
    with nogil:
        for arc in range(size):
            oldest = <int32_t>arc
            for gap in range(sources[arc], targets[arc]):
                oldest = min(oldest, makers[gap])
            pivots[arc] = middles[oldest]
            makers[middles[oldest]] = oldest
    return result


def column_affinities(
    const uint16_t[:, ::1] symbols, const float[:, ::1] shares, const float[:, ::1] table
):
    """For each column, add up its symbols' rows of `table`, weighted by their shares."""
    cdef Py_ssize_t column, k, i, width = table.shape[1]
    cdef float share
    cdef const float *row
    cdef float *total
    require(
        symbols.shape[0] == shares.shape[0] and symbols.shape[1] == shares.shape[1] and width > 0,
        "each symbol needs a share",
    )
    require(np.max(symbols, initial=0) < table.shape[0], "a symbol is not in the table")
    result = np.zeros((symbols.shape[0], width), np.float32)
    cdef float[:, ::1] totals = result
    with nogil:
        for column in range(symbols.shape[0]):
            total = &totals[column, 0]
            for k in range(symbols.shape[1]):
                share = shares[column, k]
                row = &table[symbols[column, k], 0]
                for i in range(width):
                    total[i] += share * row[i]
    return result


cdef tuple no_matches(const float[:, ::1] table, const int32_t[::1] pieces):
    require(table.shape[1] > 0, "the query is empty")
    require(table.shape[0] == pieces.shape[0] < INT32_MAX, "each column needs a piece")
    return np.zeros(pieces.shape[0]), np.arange(pieces.shape[0], dtype=np.int32)


def match_columns(const float[:, ::1] affinities, const int32_t[::1] pieces):
    """The product along each window, with no insertions or deletions (Eq. 2)."""
    cdef Py_ssize_t column, i, first, opening = 0, width = affinities.shape[1]
    cdef double product
    result = no_matches(affinities, pieces)
    cdef double[::1] scores = result[0]
    cdef int32_t[::1] firsts = result[1]
    with nogil:
        for column in range(pieces.shape[0]):
            if pieces[column] != pieces[opening]:
                opening = column
            first = column - width + 1
            if first >= opening:
                product = 1
                for i in range(width):
                    product *= affinities[first + i, i]
                scores[column], firsts[column] = product, <int32_t>first
    return result


cdef struct EditPath:
    double chance
    float gain
    int32_t first


def match_edits(
    const float[:, ::1] affinities,
    const int32_t[::1] pieces,
    const float[::1] deletions,
    const float[::1] insertions,
    const float[:, ::1] gains=None,
):
    """The probability of the likeliest edits (Eq. 6), or else the sum of their pairs' `gains`."""
    cdef Py_ssize_t column, i, width = affinities.shape[1]
    cdef bint hybrid = gains is not None
    cdef EditPath diagonal, above, best
    result = no_matches(affinities, pieces)
    require(
        deletions.shape[0] == width and insertions.shape[0] == pieces.shape[0],
        "each column needs the probability that it is left out",
    )
    require(
        not hybrid or (gains.shape[0] == pieces.shape[0] and gains.shape[1] == width),
        "each pair of columns needs a gain",
    )
    cdef double[::1] scores = result[0]
    cdef int32_t[::1] firsts = result[1]
    cdef double[:, ::1] room = np.empty((width, sizeof(EditPath) // sizeof(double)))
    cdef EditPath *paths = <EditPath *>&room[0, 0]
    with nogil:
        for column in range(pieces.shape[0]):
            diagonal.chance, diagonal.gain, diagonal.first = 1, 0, <int32_t>column
            above = diagonal
            above.first += 1  # Deletions alone leave this column out.
            if column == 0 or pieces[column] != pieces[column - 1]:
                best = diagonal
                for i in range(width):
                    best.chance *= deletions[i]
                    paths[i] = best
            for i in range(width):
                best = diagonal
                best.chance *= affinities[column, i]
                if hybrid:
                    best.gain += gains[column, i]
                diagonal = paths[i]
                if diagonal.chance * insertions[column] > best.chance:
                    best = diagonal
                    best.chance *= insertions[column]
                if above.chance * deletions[i] > best.chance:
                    best = above
                    best.chance *= deletions[i]
                above = paths[i] = best
            scores[column] = above.gain if hybrid else above.chance
            firsts[column] = min(above.first, <int32_t>column)
    return result


def match_forward(
    const float[:, ::1] affinities,
    const int32_t[::1] pieces,
    const float[::1] skips,
    const float[::1] passes,
    double stay,
):
    """The forward probability under a discrete HMM, summed over all beginnings (Eq. 9).

    State i is skipped with probability `skips[i]`, and column j is empty with `passes[j]`.
    The beginning that is returned follows the heaviest term of each sum.
    """
    cdef Py_ssize_t column, i, width = affinities.shape[1]
    cdef double arriving, leaving, entering, held, emitted
    cdef int32_t arriving_first, leaving_first, held_first, first
    result = no_matches(affinities, pieces)
    require(
        skips.shape[0] == width and passes.shape[0] == pieces.shape[0],
        "each column needs the probability that it is left out",
    )
    cdef double[::1] scores = result[0], forward = np.zeros(width)
    cdef int32_t[::1] firsts = result[1], origins = np.zeros(width, np.int32)
    with nogil:
        for column in range(pieces.shape[0]):
            if column and pieces[column] != pieces[column - 1]:
                forward[:] = 0
            arriving, leaving = 1, 0
            arriving_first = leaving_first = <int32_t>column
            for i in range(width):
                held, held_first = forward[i], origins[i]
                entering = arriving * (1 - skips[i])
                first = arriving_first if entering >= held * stay else held_first
                emitted = (entering + held * stay) * affinities[column, i]
                forward[i] = emitted + held * passes[column]
                origins[i] = first if emitted >= held * passes[column] else held_first

                arriving *= skips[i]
                arriving_first = held_first if held * (1 - stay) > arriving else arriving_first
                arriving += held * (1 - stay)
                leaving *= skips[i]
                leaving_first = first if emitted * (1 - stay) > leaving else leaving_first
                leaving += emitted * (1 - stay)
            scores[column], firsts[column] = leaving, leaving_first
    return result


include "readings.pxi"
