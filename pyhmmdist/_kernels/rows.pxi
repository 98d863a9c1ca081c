# Reading scattered rows of a segment, which may be damaged.

from libc.string cimport memcpy

cdef enum:
    USUAL_SOUNDS = 8  # in one token
    MOST_SOUNDS = 1 << 14


def read_rows(
    const int64_t[::1] rows,
    const uint32_t[::1] entries,
    const uint32_t[::1] starts,
    const uint16_t[::1] lengths,
    uint32_t closing,
    int64_t shift,
):
    """Gather the entries of some rows, and their starts and ends moved by `shift`.

    Also number the node at which each begins, if they are a chain that breaks wherever a row is
    missing and before each `closing` entry.
    """
    cdef Py_ssize_t at, row, count = rows.shape[0], node = -1
    cdef Py_ssize_t size = min(entries.shape[0], starts.shape[0], lengths.shape[0])
    cdef bint valid = True
    require(count < INT32_MAX // 2, "too many rows")
    result = (
        np.empty(count, np.uint32),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int32),
    )
    cdef uint32_t[::1] own_entries = result[0]
    cdef int64_t[::1] own_starts = result[1], own_ends = result[2]
    cdef int32_t[::1] nodes = result[3]
    with nogil:
        for at in range(count):
            row = rows[at]
            valid = 0 <= row < size
            if not valid:
                break
            own_entries[at] = entries[row]
            own_starts[at] = starts[row] + shift
            own_ends[at] = own_starts[at] + lengths[row]
            node += 1 + (at > 0 and (row != rows[at - 1] + 1) | (entries[row] == closing))
            nodes[at] = <int32_t>node
    require(valid, "a row is not in its table")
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
