# From arcs that carry phones to arcs that carry context-dependent states.

cdef enum:
    PAUSE_TICKS = 10  # a gap this long between two words is a silence
    INTO = 0
    OUT_OF = 1


cdef int require_arcs(const int32_t[::1] sources, const int32_t[::1] targets) except -1:
    """Refuse arcs that are not sorted by source or do not run forwards."""
    cdef Py_ssize_t arc
    cdef int32_t previous = 0
    require(sources.shape[0] == targets.shape[0], "each arc needs a source and a target")
    for arc in range(sources.shape[0]):
        if sources[arc] < previous or targets[arc] <= sources[arc]:
            raise ValueError("arcs must be sorted by source and run from lower to higher nodes")
        previous = sources[arc]
    return 0


cdef Py_ssize_t node_count(const int32_t[::1] targets) noexcept nogil:
    cdef Py_ssize_t arc
    cdef int32_t last = 0
    for arc in range(targets.shape[0]):
        last = max(last, targets[arc])
    return <Py_ssize_t>last + 1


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
    cdef Py_ssize_t arc, arcs = sources.shape[0]
    cdef int32_t other
    require_arcs(sources, targets)
    require_offsets(sound_offsets, sounds.shape[0], "sound_offsets")
    require(
        arcs == sound_offsets.shape[0] - 1 == posteriors.shape[0] == starts.shape[0]
        and arcs == ends.shape[0],
        "the arcs' arrays differ in length",
    )
    cdef int32_t[:, ::1] best = likeliest_arcs(sources, targets, posteriors)
    result = np.full((arcs, 2), pause, np.int32)
    cdef int32_t[:, ::1] contexts = result
    with nogil:
        for arc in range(arcs):
            other = best[sources[arc], INTO]
            if other >= 0 and sound_offsets[other + 1] > sound_offsets[other]:
                if starts[arc] - ends[other] < PAUSE_TICKS:
                    contexts[arc, 0] = sounds[sound_offsets[other + 1] - 1] >> 2
            other = best[targets[arc], OUT_OF]
            if other >= 0 and sound_offsets[other + 1] > sound_offsets[other]:
                if starts[other] - ends[arc] < PAUSE_TICKS:
                    contexts[arc, 1] = sounds[sound_offsets[other]] >> 2
    return result


def expand_sounds(
    const uint16_t[::1] sounds,
    const int32_t[::1] sound_offsets,
    const int32_t[:, ::1] contexts,
    const int32_t[:, :, :, :] table,
    const int32_t[:, ::1] unit_states,
):
    """Replace each sound (4 × phone + position) by its states.

    Returns the states, their word-boundary marks, and each arc's offset among them.
    """
    cdef Py_ssize_t arc, at, k, size = 0, arcs = contexts.shape[0], phones = table.shape[1]
    cdef int32_t left, right, unit, phone
    cdef bint valid = True
    require_offsets(sound_offsets, sounds.shape[0], "sound_offsets")
    require(sound_offsets.shape[0] == arcs + 1 and contexts.shape[1] == 2, "bad contexts")
    require(
        table.shape[0] == 4 and table.shape[2] == table.shape[3] == phones + 1, "bad unit table"
    )
    require(0 < unit_states.shape[1] < INT32_MAX // (sounds.shape[0] + 1), "too many states")
    state_array = np.empty(sounds.shape[0] * unit_states.shape[1], np.int32)
    mark_array = np.zeros(len(state_array), np.uint8)
    offset_array = np.zeros(arcs + 1, np.int32)
    cdef int32_t[::1] states = state_array, offsets = offset_array
    cdef uint8_t[::1] marks = mark_array
    cdef int32_t[:, ::1] sides = np.empty((sounds.shape[0] + 1, 2), np.int32)
    cdef int32_t[::1] begins = np.empty(sounds.shape[0] + 1, np.int32)
    cdef int32_t[::1] units = np.empty(sounds.shape[0], np.int32)
    cdef Py_ssize_t low = sound_offsets[0], high = sound_offsets[arcs]
    # The two tables seldom are in the cache. Plain loops let many look-ups wait at once.
    with nogil:
        for at in range(low + 1, high):
            sides[at, 0], sides[at - 1, 1] = sounds[at - 1] >> 2, sounds[at] >> 2
        for arc in range(arcs):
            if sound_offsets[arc] < sound_offsets[arc + 1]:
                sides[sound_offsets[arc], 0] = contexts[arc, 0]
                sides[sound_offsets[arc + 1] - 1, 1] = contexts[arc, 1]
        for at in range(low, high):
            phone, left, right = sounds[at] >> 2, sides[at, 0], sides[at, 1]
            valid = phone < phones and 0 <= left <= phones and 0 <= right <= phones
            if not valid:
                break
            units[at] = table[sounds[at] & 3, phone, left, right]
        for at in range(low, high if valid else low):
            unit = units[at]
            valid = 0 <= unit < unit_states.shape[0] and unit_states[unit, 0] >= 0
            if not valid:
                break
            begins[at] = <int32_t>size
            marks[size] = sounds[at] & WORD_START
            for k in range(unit_states.shape[1]):
                if unit_states[unit, k] < 0:
                    break
                states[size] = unit_states[unit, k]
                size += 1
            marks[size - 1] |= sounds[at] & WORD_END
        begins[high] = <int32_t>size
        for arc in range(arcs + 1):
            offsets[arc] = begins[sound_offsets[arc]]
    require(valid, "a sound is not one of the model's phones")
    return state_array[:size], mark_array[:size], offset_array
