# The columns of a CTM. Numbers and blanks are those of the SLF scanner.

cdef enum:
    CTM_FIELDS = 6  # name, channel, start, duration, label, score


cdef int32_t ctm_id(dict ids, const uint8_t *start, const uint8_t *end) except -1:
    return ids.setdefault((<const char *>start)[:end - start], len(ids))


def scan_ctm(bytes text not None):
    """Return the distinct channels and labels, and two arrays with a column for each line.

    The first holds each line's channel and label. The second holds its start, duration and
    score: NaN if the line has no score, infinity if a field is missing or not a number.
    """
    cdef Py_ssize_t line, field, count, size = text.count(b"\n") + 1
    id_array = np.zeros((2, size), dtype=np.int32)
    number_array = np.full((3, size), np.inf)
    cdef int32_t[:, ::1] ids = id_array
    cdef double[:, ::1] numbers = number_array
    cdef const uint8_t *at = text
    cdef const uint8_t *end = at + len(text)
    cdef const uint8_t *starts[CTM_FIELDS]
    cdef const uint8_t *ends[CTM_FIELDS]
    cdef const uint8_t *start
    cdef dict channels = {}, labels = {}
    for line in range(size):
        count = 0
        while at < end and at[0] != c'\n':
            start = at
            while at < end and not slf_is_blank(at[0]):
                at += 1
            if at == start:
                at += 1
            elif count < CTM_FIELDS:
                starts[count], ends[count] = start, at
                count += 1
        at += at < end
        if count < CTM_FIELDS - 1:
            continue
        ids[0, line] = ctm_id(channels, starts[1], ends[1])
        ids[1, line] = ctm_id(labels, starts[4], ends[4])
        for field in range(2):
            numbers[field, line] = slf_number(starts[2 + field], ends[2 + field])
        numbers[2, line] = slf_number(starts[5], ends[5]) if count == CTM_FIELDS else NAN
    return list(channels), list(labels), id_array, number_array
