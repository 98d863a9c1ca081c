# From arcs that carry phones to arcs that carry context-dependent states.

cdef enum:
    PAUSE_TICKS = 10  # a gap this long between two words is a silence
    ARCS_AT_ONCE = 512  # so that their sounds stay in the nearest cache
    INTO = 0
    OUT_OF = 1


cdef int require_arcs(const int32_t[::1] sources, const int32_t[::1] targets) except -1:
    """Refuse arcs that are not sorted by source or do not run forwards."""
    cdef Py_ssize_t arc
    cdef int32_t faults = sources.shape[0] and sources[0] < 0
    require(sources.shape[0] == targets.shape[0], "each arc needs a source and a target")
    for arc in range(1, sources.shape[0]):
        faults |= sources[arc] < sources[arc - 1]
    for arc in range(sources.shape[0]):
        faults |= targets[arc] <= sources[arc]
    require(not faults, "arcs must be sorted by source and run from lower to higher nodes")
    return 0


cdef Py_ssize_t node_count(const int32_t[::1] targets) noexcept nogil:
    cdef Py_ssize_t arc
    cdef int32_t last = 0
    for arc in range(targets.shape[0]):
        last = max(last, targets[arc])
    return <Py_ssize_t>last + 1


cdef bint forms_chains(const int32_t[::1] sources, const int32_t[::1] targets) noexcept nogil:
    """Whether each of some checked arcs ends no later than the next begins."""
    cdef Py_ssize_t arc
    cdef int32_t branches = 0
    for arc in range(1, sources.shape[0]):
        branches |= targets[arc - 1] > sources[arc]
    return not branches


cdef likeliest_arcs(
    const int32_t[::1] sources, const int32_t[::1] targets, const float[::1] posteriors
):
    """The likeliest arc INTO and OUT_OF each node, or -1. The arcs have been checked."""
    cdef Py_ssize_t arc
    cdef int32_t other
    result = np.full((node_count(targets), 2), -1, np.int32)
    cdef int32_t[:, ::1] best = result
    with nogil:
        for arc in range(sources.shape[0]):
            other = best[targets[arc], INTO]
            if other < 0 or posteriors[arc] > posteriors[other]:
                best[targets[arc], INTO] = <int32_t>arc
            other = best[sources[arc], OUT_OF]
            if other < 0 or posteriors[arc] > posteriors[other]:
                best[sources[arc], OUT_OF] = <int32_t>arc
    return result


def arc_contexts(
    const uint16_t[::1] sounds,
    const int32_t[::1] sound_offsets,
    const int32_t[::1] sources,
    const int32_t[::1] targets,
    const float[::1] posteriors,
    const int64_t[::1] starts,
    const int64_t[::1] ends,
    int32_t pause,
):
    """Find the phone on either side of each arc: that of its likeliest neighbour, or `pause`."""
    cdef Py_ssize_t arc, before, after, arcs = sources.shape[0]
    cdef int32_t phone
    require_arcs(sources, targets)
    require_offsets(sound_offsets, sounds.shape[0], "sound_offsets")
    require(
        arcs == sound_offsets.shape[0] - 1 == posteriors.shape[0] == starts.shape[0]
        and arcs == ends.shape[0],
        "the arcs' arrays differ in length",
    )
    result = np.empty((arcs, 2), np.int32)
    cdef int32_t[:, ::1] contexts = result
    cdef int32_t[:, ::1] best
    cdef bint is_chain = forms_chains(sources, targets)
    if not is_chain:
        best = likeliest_arcs(sources, targets, posteriors)
    with nogil:
        for arc in range(arcs):
            if is_chain:
                before = arc - 1 if arc and targets[arc - 1] == sources[arc] else -1
                after = arc + 1 if arc + 1 < arcs and targets[arc] == sources[arc + 1] else -1
            else:
                before, after = best[sources[arc], INTO], best[targets[arc], OUT_OF]
            contexts[arc, 0] = contexts[arc, 1] = pause
            if before >= 0 and sound_offsets[before + 1] > sound_offsets[before]:
                phone = sounds[sound_offsets[before + 1] - 1] >> 2
                contexts[arc, 0] = phone if starts[arc] - ends[before] < PAUSE_TICKS else pause
            if after >= 0 and sound_offsets[after + 1] > sound_offsets[after]:
                phone = sounds[sound_offsets[after]] >> 2
                contexts[arc, 1] = phone if starts[after] - ends[arc] < PAUSE_TICKS else pause
    return result


cdef struct UnitTable:
    const char* units  # by position, phone, left and right, with these strides in bytes
    Py_ssize_t[4] strides
    Py_ssize_t phones
    const int32_t* states  # (unit_count, width), padded with -1
    Py_ssize_t unit_count, width


cdef bint find_units(
    UnitTable table,
    const uint16_t* sounds,
    const int32_t* sound_offsets,
    const int32_t* contexts,
    Py_ssize_t arcs,
    int32_t* sides,
    int32_t* units,
) noexcept nogil:
    """Find the unit of each sound of some arcs, if all are the model's. `sides` has room for two
    numbers a sound, and two more."""
    cdef Py_ssize_t arc, at, low = sound_offsets[0], size = sound_offsets[arcs] - low
    cdef int32_t* lefts = sides
    cdef int32_t* rights = sides + size + 2  # An arc with no sounds writes just before its place.
    cdef uint32_t phones = <uint32_t>table.phones, faults = 0
    sounds += low
    for at in range(1, size):
        lefts[at], rights[at - 1] = sounds[at - 1] >> 2, sounds[at] >> 2
    # In these orders, an arc that has sounds overwrites whatever one that has none has written.
    for arc in range(arcs):
        lefts[sound_offsets[arc] - low] = contexts[2 * arc]
    for arc in range(arcs - 1, -1, -1):
        rights[sound_offsets[arc + 1] - low - 1] = contexts[2 * arc + 1]
    for at in range(size):
        faults |= <uint32_t>(sounds[at] >> 2) >= phones
        faults |= (<uint32_t>lefts[at] > phones) | (<uint32_t>rights[at] > phones)
    if faults:
        return False
    # The table seldom is in the cache. A plain loop lets many look-ups wait at once.
    for at in range(size):
        units[at] = (<const int32_t*>(
            table.units + (sounds[at] & 3) * table.strides[0] + (sounds[at] >> 2) * table.strides[1]
            + lefts[at] * table.strides[2] + rights[at] * table.strides[3]
        ))[0]
    for at in range(size):
        faults |= <uint32_t>units[at] >= <uint32_t>table.unit_count
    return not faults


cdef bint copy_triples(
    UnitTable table,
    const uint16_t* sounds,
    const int32_t* units,
    Py_ssize_t size,
    int32_t* states,
    uint8_t* marks,
) noexcept nogil:
    """Write out the states of some units, if each has three, as in most models."""
    cdef Py_ssize_t at
    cdef int32_t signs = 0
    if table.width != 3:
        return False
    for at in range(size):
        memcpy(states + 3 * at, table.states + 3 * <Py_ssize_t>units[at], 3 * sizeof(int32_t))
    for at in range(size):
        marks[3 * at] = sounds[at] & WORD_START
        marks[3 * at + 1] = 0
        marks[3 * at + 2] = sounds[at] & WORD_END
    for at in range(3 * size):
        signs |= states[at]
    return signs >= 0


cdef Py_ssize_t copy_states(
    UnitTable table, uint16_t sound, Py_ssize_t unit, int32_t* states, uint8_t* marks
) noexcept nogil:
    """Write out the states of one unit, and count them."""
    cdef Py_ssize_t count = 0
    while count < table.width and table.states[unit * table.width + count] >= 0:
        states[count], marks[count] = table.states[unit * table.width + count], 0
        count += 1
    if count:
        marks[0] = sound & WORD_START
        marks[count - 1] |= sound & WORD_END
    return count


def expand_sounds(
    const uint16_t[::1] sounds not None,
    const int32_t[::1] sound_offsets not None,
    const int32_t[:, ::1] contexts not None,
    const int32_t[:, :, :, :] table not None,
    const int32_t[:, ::1] unit_states not None,
):
    """Replace each sound (4 × phone + position) by its states.

    Returns the states, their word-boundary marks, and each arc's offset among them.
    """
    cdef Py_ssize_t arc, at, stop, low, count, copied, first = 0, size = 0, arcs = contexts.shape[0]
    cdef int32_t* units
    cdef bint valid = True
    cdef Scratch scratch = Scratch()
    cdef UnitTable model
    require_offsets(sound_offsets, sounds.shape[0], "sound_offsets")
    require(sound_offsets.shape[0] == arcs + 1 and contexts.shape[1] == 2, "bad contexts")
    require(
        table.shape[0] == 4 and 1 < table.shape[2] == table.shape[3] == table.shape[1] + 1,
        "bad unit table",
    )
    require(0 < unit_states.shape[0] < INT32_MAX, "bad number of units")
    require(0 < unit_states.shape[1] < INT32_MAX // (sounds.shape[0] + 1), "too many states")
    model.units, model.states = <const char*>&table[0, 0, 0, 0], &unit_states[0, 0]
    model.phones, model.unit_count = table.shape[1], unit_states.shape[0]
    model.width = unit_states.shape[1]
    for at in range(4):
        model.strides[at] = table.strides[at]
    state_array = np.empty(sounds.shape[0] * model.width, np.int32)
    mark_array = np.empty(len(state_array), np.uint8)
    offset_array = np.empty(arcs + 1, np.int32)
    cdef int32_t[::1] states = state_array, offsets = offset_array
    cdef uint8_t[::1] marks = mark_array
    with nogil:
        offsets[0] = 0
        while valid and first < arcs:
            stop, low = min(first + ARCS_AT_ONCE, arcs), sound_offsets[first]
            count = sound_offsets[stop] - low
            units = <int32_t*>scratch.room(3 * count + 2, sizeof(int32_t))
            if count and not find_units(
                model, &sounds[0], &sound_offsets[first], &contexts[first, 0], stop - first,
                units + count, units,
            ):
                valid = False
            elif count and copy_triples(
                model, &sounds[low], units, count, &states[size], &marks[size]
            ):
                for arc in range(first + 1, stop + 1):
                    offsets[arc] = <int32_t>(size + 3 * (sound_offsets[arc] - low))
                size += 3 * count
            else:
                for arc in range(first, stop):
                    for at in range(sound_offsets[arc], sound_offsets[arc + 1]):
                        copied = copy_states(
                            model, sounds[at], units[at - low], &states[size], &marks[size]
                        )
                        valid &= copied > 0
                        size += copied
                    offsets[arc + 1] = <int32_t>size
            first = stop
    require(valid, "a sound is not one of the model's phones")
    return state_array[:size], mark_array[:size], offset_array
