# The phone-level filter. The sieve bounds every block's cost from below, and only the blocks that
# might still be among the best are graded in full, so the sieve loses nothing.

from libc.string cimport memcpy, memset

cdef enum:
    SIEVE_TILE = 4  # blocks a call, so that grading finds the tape in the nearest cache
    BLOCK_BYTES = FILTER_BLOCK * FILTER_LANES
    SLOTS = FILTER_BLOCK // FILTER_SLOT


cdef struct Shortlist:
    # Blocks wait side by side until they fill the lanes.
    uint8_t[GRADE_LEAD_IN + FILTER_BLOCK][FILTER_LANES] phones
    int32_t[FILTER_LANES] places
    Py_ssize_t waiting
    int64_t stretch, size
    # `below` of the slots found cost less than `limit`, which falls as soon as that is `keep`.
    int32_t* found
    Py_ssize_t count, keep, below
    Py_ssize_t[256] tally
    int limit


cdef inline void enlist(Shortlist* best, const uint8_t* phones, Py_ssize_t place) noexcept nogil:
    cdef Py_ssize_t slot, column
    cdef uint8_t* lane = &best.phones[0][best.waiting]
    for slot in range((GRADE_LEAD_IN + FILTER_BLOCK) // FILTER_SLOT):
        for column in range(slot * FILTER_SLOT, (slot + 1) * FILTER_SLOT):
            lane[column * FILTER_LANES] = phones[column * FILTER_LANES]
    best.places[best.waiting] = <int32_t>place
    best.waiting += 1


cdef void grade_waiting(
    Shortlist* best, const vector_level* loops, grade_job job, const uint8_t* phones
) noexcept nogil:
    """Grade the blocks that are waiting, whose `phones` lie side by side."""
    cdef int64_t lane, slot, block, column, first
    cdef uint8_t[SLOTS][FILTER_LANES] costs
    if not best.waiting:
        return
    job.phones, job.minima = phones, &costs[0][0]
    loops.grade(&job)
    for lane in range(best.waiting):
        block, column = best.places[lane] // FILTER_LANES, best.places[lane] % FILTER_LANES
        first = column * best.stretch + block * SLOTS
        for slot in range(min(best.size - first, <int64_t>SLOTS)):
            if costs[slot][lane] >= best.limit:
                continue
            best.found[2 * best.count] = costs[slot][lane]
            best.found[2 * best.count + 1] = <int32_t>(first + slot)
            best.count += 1
            best.tally[costs[slot][lane]] += 1
            best.below += 1
            while best.below >= best.keep:
                best.limit -= 1
                best.below -= best.tally[best.limit]
    best.waiting = 0


cdef inline Py_ssize_t places_below(
    const uint8_t* costs, Py_ssize_t size, uint8_t most, int32_t* places
) noexcept nogil:
    """List the costs of at most `most`. They are few, so eight are passed over at a time."""
    cdef Py_ssize_t at, eight, count = 0
    cdef uint64_t some
    cdef uint8_t[SIEVE_TILE * FILTER_LANES] low
    for at in range(size):
        low[at] = costs[at] <= most
    for eight in range(0, size, 8):
        memcpy(&some, &low[eight], 8)
        if some:
            for at in range(eight, eight + 8):
                places[count] = <int32_t>at
                count += low[at]
    return count


cdef struct Tables:
    # Costs as the loops take them.
    uint8_t[FILTER_MOST_ROWS][FILTER_CODES] by_code
    uint8_t[2][FILTER_MOST_ROWS][FILTER_CLASSES] by_class  # without gaps, and with


cdef void fill_tables(
    Tables* tables,
    const uint8_t[:, ::1] costs,
    const uint8_t[::1] codes,
    const uint8_t[::1] skips,
    uint8_t gap,
) noexcept nogil:
    cdef Py_ssize_t row, phone, code
    cdef uint8_t[FILTER_CODES] least
    for row in range(costs.shape[0]):
        memset(least, skips[row] + gap, FILTER_CODES)
        for phone in range(codes.shape[0]):
            code = codes[phone] % FILTER_CODES
            least[code] = min(least[code], costs[row, phone])
        for code in range(FILTER_CODES):
            tables.by_code[row][code] = least[code] - skips[row]
            least[code % FILTER_CLASSES] = min(least[code % FILTER_CLASSES], least[code])
        for code in range(FILTER_CLASSES):
            tables.by_class[0][row][code] = min(least[code], skips[row]) - skips[row]
            tables.by_class[1][row][code] = least[code] - skips[row] - gap


def filter_tape(
    const uint8_t[:, ::1] tape,
    const uint8_t[:, ::1] costs,
    const uint8_t[::1] codes,
    const uint8_t[::1] skips,
    *,
    int32_t stretch,
    int32_t size,
    uint8_t gap,
    uint8_t start_toll,
    uint8_t end_toll,
    Py_ssize_t keep,
    int limit,
    str level,
):
    """Find the slots of eight phones in which a pattern's weighted edit distance is least.

    `tape` is (32 × (blocks + 1), 64) phone codes, plus 64 inside a word; the first 32 rows only
    lead in. `costs` is (rows, phones), and a code costs as little as any phone that has it in
    `codes`. A row left out costs its `skips`, a phone left out `gap`, and an end inside a word its
    toll. A match begins at most 16 phones before its block of 32, and stops with its last row.

    Lane n's slots are numbered from n × `stretch`, and those from `size` on are padding. Returns
    rows of (cost, slot) below `limit`. Among them are the `keep` least, with ties to the first.
    """
    cdef const vector_level* loops = level_named(level)
    cdef Py_ssize_t at, block, lane, place, count, first = 0, rows = costs.shape[0]
    cdef Py_ssize_t blocks = tape.shape[0] // FILTER_BLOCK - 1, worst = 0
    cdef int cheapest_gap = gap
    cdef const uint8_t* phones
    cdef Tables tables
    cdef uint8_t[FILTER_MOST_ROWS][FILTER_LANES] cells
    cdef uint8_t[SIEVE_TILE * FILTER_LANES] bounds
    cdef int32_t[SIEVE_TILE * FILTER_LANES] places
    cdef Shortlist best
    cdef const uint8_t* listed = &best.phones[0][0]
    require(tape.shape[1] == FILTER_LANES, "the tape has the wrong width")
    require(0 <= blocks < INT32_MAX // FILTER_LANES, "the tape has the wrong length")
    require(0 < rows <= FILTER_MOST_ROWS, "the pattern is empty or too long")
    require(costs.shape[1] == codes.shape[0] and skips.shape[0] == rows, "bad costs")
    for at in range(rows):
        worst, cheapest_gap = worst + skips[at], min(cheapest_gap, skips[at])
    require(worst + SIEVE_PASS * gap + start_toll <= 255, "the gaps cost too much")
    require(max(start_toll, end_toll) <= min(2 * gap, <int>FILTER_MID_WORD), "bad tolls")
    require(keep > 0 and 0 <= limit <= 256, "bad count or limit")
    memset(&best, 0, sizeof(best))
    best.keep, best.limit = min(keep, blocks * FILTER_LANES * SLOTS), limit
    # No cost is recorded more than `keep` times, and pages that stay unused cost nothing.
    result = np.empty((min(blocks * FILTER_LANES * SLOTS, limit * best.keep) + 1, 2), np.int32)
    cdef int32_t[:, ::1] found = result
    best.found, best.stretch, best.size = &found[0, 0], stretch, size
    cdef grade_job grading
    cdef sieve_job sieving
    grading.edits = filter_edits(rows, gap, <uint8_t>worst, start_toll, end_toll)
    grading.costs = &tables.by_code[0][0]
    sieving.edits, sieving.cells = grading.edits, &cells[0][0]
    sieving.gapped, sieving.costs = True, &tables.by_class[1][0][0]
    sieving.tape, sieving.blocks, sieving.minima = &tape[0, 0], 1, &bounds[0]
    with nogil:
        fill_tables(&tables, costs, codes, skips, gap)
        memset(cells, <int>worst, sizeof(cells))
        loops.sieve(&sieving)
        while first < blocks and best.limit > 0:
            sieving.gapped = best.limit > cheapest_gap
            sieving.costs = &tables.by_class[sieving.gapped][0][0]
            sieving.tape = &tape[(first + 1) * FILTER_BLOCK, 0]
            sieving.blocks = min(blocks - first, <Py_ssize_t>SIEVE_TILE)
            loops.sieve(&sieving)
            count = places_below(bounds, sieving.blocks * FILTER_LANES, best.limit - 1, places)
            phones = sieving.tape - GRADE_LEAD_IN * FILTER_LANES
            if 3 * count > sieving.blocks * FILTER_LANES:
                # So many pass that it is quicker to grade them all where they lie.
                grade_waiting(&best, loops, grading, listed)
                for block in range(sieving.blocks):
                    for at in range(FILTER_LANES):
                        best.places[at] = <int32_t>((first + block) * FILTER_LANES + at)
                    best.waiting = FILTER_LANES
                    grade_waiting(&best, loops, grading, phones + block * BLOCK_BYTES)
            else:
                for at in range(count):
                    block, lane = places[at] // FILTER_LANES, places[at] % FILTER_LANES
                    place = first * FILTER_LANES + places[at]
                    enlist(&best, phones + block * BLOCK_BYTES + lane, place)
                    if best.waiting == FILTER_LANES:
                        grade_waiting(&best, loops, grading, listed)
            first += SIEVE_TILE
        grade_waiting(&best, loops, grading, listed)
        count = 0
        for at in range(best.count):
            found[count, 0], found[count, 1] = found[at, 0], found[at, 1]
            count += found[count, 0] <= best.limit
    return result[:count].copy()
