# Reading scattered rows of a segment, which may be damaged.

from libc.string cimport memcpy

cdef enum:
    USUAL_SOUNDS = 8  # in one token
    RUNS_AHEAD = 4  # Scattered rows are seldom in the cache, so they are asked for early.
    HALF_ONE = 0x3C00
    MOST_SOUNDS = 1 << 14


cdef struct ArcColumns:
    Py_ssize_t row_count, entry_count, sound_count
    const uint32_t* entries
    const uint32_t* starts
    const uint16_t* lengths
    const uint16_t* posteriors  # the bits of half floats, as in `onward`
    const uint16_t* onward
    const uint16_t* steps  # NULL for a chain, like `hops`
    const uint16_t* hops
    const uint64_t* spellings
    const uint32_t* sound_offsets
    const uint16_t* sounds


@cython.final
cdef class ArcTable:
    """The columns of a chain or a lattice, and of the vocabulary that its entries point into.

    A lattice's arc has `steps` to the next arc's source and `hops` to its own target.
    """

    cdef ArcColumns columns
    cdef tuple arrays  # keeps the columns alive

    def __cinit__(
        self,
        const uint32_t[::1] entries not None,
        const uint32_t[::1] starts not None,
        const uint16_t[::1] lengths not None,
        const uint16_t[::1] posteriors not None,
        const uint64_t[::1] spellings not None,
        const uint32_t[::1] sound_offsets not None,
        const uint16_t[::1] sounds not None,
        const uint16_t[::1] onward=None,
        const uint16_t[::1] steps=None,
        const uint16_t[::1] hops=None,
    ):
        cdef Py_ssize_t rows = entries.shape[0]
        require(
            0 < rows == starts.shape[0] == lengths.shape[0] == posteriors.shape[0],
            "the columns differ in length",
        )
        require(0 < spellings.shape[0] == sound_offsets.shape[0] - 1, "bad vocabulary")
        self.arrays = (
            entries, starts, lengths, posteriors, spellings, sound_offsets, sounds, onward, steps,
            hops,
        )
        self.columns = ArcColumns(
            rows, spellings.shape[0], sounds.shape[0], &entries[0], &starts[0], &lengths[0],
            &posteriors[0], &posteriors[0], NULL, NULL, &spellings[0], &sound_offsets[0], NULL,
        )
        if sounds.shape[0]:
            self.columns.sounds = &sounds[0]
        if onward is not None:
            require(steps is not None and hops is not None, "a lattice needs steps and hops")
            require(
                rows == onward.shape[0] == steps.shape[0] == hops.shape[0],
                "the columns differ in length",
            )
            self.columns.onward = &onward[0]
            self.columns.steps, self.columns.hops = &steps[0], &hops[0]


cdef inline float half_probability(uint16_t half) noexcept nogil:
    """A half float's size, or 1 if it is greater or is NaN."""
    cdef uint32_t bits = min(<uint32_t>half & 0x7FFF, <uint32_t>HALF_ONE) << 13
    cdef float value
    memcpy(&value, &bits, sizeof(value))
    return value * <float>5.192296858534828e33  # 2 ** 112, by which the exponents' biases differ


cdef inline void prefetch_row(const ArcColumns* table, int64_t row) noexcept nogil:
    PREFETCH(table.entries + row)
    PREFETCH(table.starts + row)
    PREFETCH(table.lengths + row)
    PREFETCH(table.posteriors + row)


cdef int64_t count_sounds(const ArcColumns* table, int64_t first, int64_t stop) noexcept nogil:
    """The sounds in some rows, or -1 if the rows or their entries point nowhere."""
    cdef int64_t row, entry, begin, count, total = 0
    if not 0 <= first <= stop <= table.row_count:
        return -1
    for row in range(first, stop):
        entry = table.entries[row]
        if entry >= table.entry_count:
            return -1
        begin = table.sound_offsets[entry]
        count = table.sound_offsets[entry + 1] - begin
        if not 0 <= count <= min(table.sound_count - begin, <int64_t>MOST_SOUNDS):
            return -1
        total += count
    return total


def read_arcs(
    list tables,
    const int64_t[::1] table_numbers,
    const int64_t[::1] firsts,
    const int64_t[::1] stops,
    const int64_t[::1] shifts,
    uint32_t closing,
):
    """Read runs of rows, each from one of the `ArcTable`s and with its times moved by a shift.

    They become one graph, in which no arc joins two runs, and a chain also breaks before each
    `closing` entry. Returns the fields of `Arcs`.
    """
    cdef Py_ssize_t run, number, runs = firsts.shape[0]
    cdef int64_t row, start, shift, count = 0, arc = 0, size = 0, node = 0, last_node = -1
    cdef uint32_t entry, first_sound
    cdef ArcColumns table
    require(runs == table_numbers.shape[0] == stops.shape[0] == shifts.shape[0], "bad runs")
    cdef uint8_t[::1] room = np.empty((len(tables) + 1) * sizeof(ArcColumns), np.uint8)
    cdef ArcColumns* columns = <ArcColumns*>&room[0]
    cdef Py_ssize_t table_count = len(tables)
    for number in range(table_count):
        require(isinstance(tables[number], ArcTable), "each table must be an ArcTable")
        columns[number] = (<ArcTable>tables[number]).columns
    with nogil:
        for run in range(runs):
            count = -1
            if 0 <= table_numbers[run] < table_count:
                count = count_sounds(&columns[table_numbers[run]], firsts[run], stops[run])
            if count < 0:
                break
            size += count
            arc += stops[run] - firsts[run]
    require(count >= 0, "a row is not in its table, or its entry is not in the vocabulary")
    require(arc < INT32_MAX and size < INT32_MAX, "too many rows")

    # One block, since an allocator keeps its memory for the next call only if it has seen as much
    # in one piece. Fresh pages cost more than filling them does.
    block = np.empty(44 * arc + 4 + 2 * (size + USUAL_SOUNDS), np.uint8)
    longs = block[: 24 * arc].view(np.int64).reshape(3, arc)
    ints = block[24 * arc : 44 * arc + 4].view(np.int32)
    spelt = block[44 * arc + 4 :].view(np.uint16)
    result = (
        *ints[: 2 * arc].reshape(2, arc),
        *longs[:2],
        *ints[2 * arc : 4 * arc].view(np.float32).reshape(2, arc),
        longs[2].view(np.uint64),
        spelt[:size],
        ints[4 * arc :],
    )
    cdef int32_t[::1] sources = result[0], targets = result[1], offsets = result[8]
    cdef int64_t[::1] starts = result[2], ends = result[3]
    cdef float[::1] posteriors = result[4], onward = result[5]
    cdef uint64_t[::1] spellings = result[6]
    cdef uint16_t[::1] sounds = spelt
    offsets[0] = arc = size = 0
    with nogil:
        for run in range(runs):
            if run + RUNS_AHEAD < runs:
                prefetch_row(&columns[table_numbers[run + RUNS_AHEAD]], firsts[run + RUNS_AHEAD])
            table, node, shift = columns[table_numbers[run]], last_node + 1, shifts[run]
            for row in range(firsts[run], stops[run]):
                entry = table.entries[row]
                if table.steps:
                    sources[arc], targets[arc] = <int32_t>node, <int32_t>(node + table.hops[row])
                    last_node = max(last_node, node + table.hops[row])
                    node += table.steps[row]
                    onward[arc] = half_probability(table.onward[row])
                    posteriors[arc] = half_probability(table.posteriors[row])
                else:
                    node += entry == closing
                    sources[arc], targets[arc] = <int32_t>node, <int32_t>(node + 1)
                    last_node = node = node + 1
                    posteriors[arc] = onward[arc] = half_probability(table.posteriors[row])
                start = table.starts[row] + shift
                starts[arc], ends[arc] = start, start + table.lengths[row]
                spellings[arc] = table.spellings[entry]
                first_sound = table.sound_offsets[entry]
                count = table.sound_offsets[entry + 1] - first_sound
                # A copy of fixed size is one instruction; the next arc overwrites the excess.
                if count <= USUAL_SOUNDS <= table.sound_count - first_sound:
                    memcpy(&sounds[size], table.sounds + first_sound, 2 * USUAL_SOUNDS)
                elif count:
                    memcpy(&sounds[size], table.sounds + first_sound, 2 * count)
                size += count
                arc += 1
                offsets[arc] = <int32_t>size
    require(last_node < INT32_MAX, "too many nodes")
    return result


def spell_out(
    const uint32_t[::1] entries, const uint32_t[::1] offsets, const uint16_t[::1] sounds
):
    """Concatenate the sounds of some entries of a vocabulary. Also returns how many each has."""
    cdef Py_ssize_t at, first, count, size = 0
    cdef bint valid = True
    count_array = np.empty(entries.shape[0], np.int32)
    cdef int32_t[::1] counts = count_array
    with nogil:
        for at in range(entries.shape[0]):
            valid = <Py_ssize_t>entries[at] < offsets.shape[0] - 1
            if valid:
                first = offsets[entries[at]]
                count = <Py_ssize_t>offsets[entries[at] + 1] - first
                valid = 0 <= count <= min(sounds.shape[0] - first, <Py_ssize_t>MOST_SOUNDS)
            if not valid:
                break
            counts[at] = <int32_t>count
            size += count
    require(valid and size < INT32_MAX, "an entry is not in the vocabulary")
    result = np.empty(size, np.uint16)
    cdef uint16_t[::1] spelt = result
    size = 0
    with nogil:
        for at in range(entries.shape[0]):
            if counts[at]:
                memcpy(&spelt[size], &sounds[offsets[entries[at]]], counts[at] * sizeof(uint16_t))
            size += counts[at]
    return result, count_array
