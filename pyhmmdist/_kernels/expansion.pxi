# From arcs that carry phones to arcs that carry context-dependent states.

from libc.string cimport memcpy

cdef enum:
    PAUSE_TICKS = 10  # a gap this long between two words is a silence
    USUAL_SOUNDS = 8  # in one token
    MOST_SOUNDS = 1 << 14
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


cdef likeliest_arcs(
    const int32_t[::1] sources, const int32_t[::1] targets, const float[::1] posteriors
):
    """The likeliest arc INTO and OUT_OF each node, or -1. The arcs have been checked."""
    cdef Py_ssize_t arc
    cdef int32_t other
    result = np.full((int(np.max(targets, initial=0)) + 1, 2), -1, np.int32)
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
    result = np.empty(size + USUAL_SOUNDS, np.uint16)
    cdef uint16_t[::1] spelt = result
    size = 0
    with nogil:
        for at in range(entries.shape[0]):
            first = offsets[entries[at]]
            # A copy of fixed size is one instruction; the next entry overwrites the excess.
            if counts[at] <= USUAL_SOUNDS <= sounds.shape[0] - first:
                memcpy(&spelt[size], &sounds[first], USUAL_SOUNDS * sizeof(uint16_t))
            elif counts[at]:
                memcpy(&spelt[size], &sounds[first], counts[at] * sizeof(uint16_t))
            size += counts[at]
    return result[:size], count_array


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
    cdef Py_ssize_t first, last
    cdef int32_t left, right, unit, position, phone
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
    with nogil:
        for arc in range(arcs):
            left, last = contexts[arc, 0], sound_offsets[arc + 1] - 1
            for at in range(sound_offsets[arc], last + 1):
                phone, position = sounds[at] >> 2, sounds[at] & 3
                right = contexts[arc, 1] if at == last else sounds[at + 1] >> 2
                valid = valid and phone < phones and 0 <= left <= phones and 0 <= right <= phones
                unit = table[position, phone, left, right] if valid else -1
                valid = 0 <= unit < unit_states.shape[0] and unit_states[unit, 0] >= 0
                if not valid:
                    break
                first = size
                for k in range(unit_states.shape[1]):
                    states[size] = unit_states[unit, k]
                    size += unit_states[unit, k] >= 0
                marks[first] = position & WORD_START
                marks[size - 1] |= position & WORD_END
                left = phone
            offsets[arc + 1] = <int32_t>size
    require(valid, "a sound is not one of the model's phones")
    return state_array[:size], mark_array[:size], offset_array
