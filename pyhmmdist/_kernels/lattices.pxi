# Walks over acyclic graphs, and the scanner of HTK's lattice files.

from libc.math cimport NAN, fabs, log1p, pow


def node_depths(const int32_t[::1] first_arcs, const int32_t[::1] targets):
    """Return the most arcs on any path to each node; -1 for a node on or after a cycle."""
    require_offsets(first_arcs, targets.shape[0], "first_arcs")
    cdef Py_ssize_t nodes = first_arcs.shape[0] - 1, done = 0, queued = 0, node, arc, target
    require_indices(targets, 0, nodes, "targets")
    result = np.zeros(nodes, dtype=np.int32)
    cdef int32_t[::1] depths = result
    cdef int32_t[::1] waiting = np.zeros(nodes, dtype=np.int32)
    cdef int32_t[::1] queue = np.empty(nodes, dtype=np.int32)
    with nogil:
        for arc in range(targets.shape[0]):
            waiting[targets[arc]] += 1
        for node in range(nodes):
            if waiting[node] == 0:
                queue[queued] = <int32_t>node
                queued += 1
        while done < queued:
            node = queue[done]
            done += 1
            for arc in range(first_arcs[node], first_arcs[node + 1]):
                target = targets[arc]
                depths[target] = max(depths[target], depths[node] + 1)
                waiting[target] -= 1
                if waiting[target] == 0:
                    queue[queued] = <int32_t>target
                    queued += 1
        for node in range(nodes):
            if waiting[node]:
                depths[node] = -1
    return result


def spread_scores(
    double[::1] scores,
    const int32_t[::1] sources,
    const int32_t[::1] targets,
    const double[::1] weights,
    bint total,
):
    """Carry log scores along the arcs in the order given, in place.

    Where paths meet, a node takes their total probability if `total`, or else the best.
    """
    cdef Py_ssize_t arc
    cdef double held, offered
    require(
        sources.shape[0] == targets.shape[0] == weights.shape[0],
        "each arc needs a source, a target and a weight",
    )
    require_indices(sources, 0, scores.shape[0], "sources")
    require_indices(targets, 0, scores.shape[0], "targets")
    with nogil:
        for arc in range(sources.shape[0]):
            held = scores[targets[arc]]
            offered = scores[sources[arc]] + weights[arc]
            if offered > -INFINITY:
                scores[targets[arc]] = max(held, offered)
                if total:
                    scores[targets[arc]] += log1p(exp(-fabs(held - offered)))


cdef inline bint slf_is_blank(uint8_t byte) noexcept nogil:
    return byte <= c' '


cdef inline bint slf_is_digit(uint8_t byte) noexcept nogil:
    return c'0' <= byte <= c'9'


cdef double slf_number(const uint8_t *at, const uint8_t *end) noexcept nogil:
    """Return the decimal that fills the span, or infinity. strtod would heed the locale."""
    cdef double digits = 0, sign = 1, exponent = 0, exponent_sign = 1, decimals = 0
    cdef bint any_digit = False, after_point = False
    if at < end and (at[0] == c'-' or at[0] == c'+'):
        sign = -1 if at[0] == c'-' else 1
        at += 1
    while at < end and (slf_is_digit(at[0]) or (at[0] == c'.' and not after_point)):
        if at[0] == c'.':
            after_point = True
        else:
            digits = 10 * digits + (at[0] - 48)
            decimals += after_point
            any_digit = True
        at += 1
    if at + 1 < end and (at[0] == c'e' or at[0] == c'E'):
        at += 1
        if at + 1 < end and (at[0] == c'-' or at[0] == c'+'):
            exponent_sign = -1 if at[0] == c'-' else 1
            at += 1
        while at < end and slf_is_digit(at[0]):
            exponent = 10 * exponent + (at[0] - 48)
            at += 1
    if at < end or not any_digit or digits == INFINITY:
        return INFINITY
    exponent = exponent_sign * exponent - decimals
    if exponent == 0 or digits == 0:
        return sign * digits
    if exponent < 0:
        return sign * digits / pow(10, -exponent)
    return sign * digits * pow(10, exponent)


cdef const uint8_t *slf_value_end(const uint8_t *start, const uint8_t *end) noexcept nogil:
    """A value ends at a blank, unless it is in double quotes that close on this line."""
    cdef const uint8_t *at = start + 1
    if start < end and start[0] == c'"':
        while at < end and at[0] != c'\n':
            if at[0] == c'"' and (at - 1)[0] != c'\\':
                return at + 1
            at += 1
    at = start
    while at < end and not slf_is_blank(at[0]):
        at += 1
    return at


def scan_slf(bytes text not None, bytes initials not None):
    """Read the `name=value` fields of each line that is neither blank nor a comment.

    As in HTK, a field is known by its initial. Returns two arrays with a row for each such line.
    The first has a column for each of `initials`: NaN if the line lacks the field, infinity if
    it is not a number. The second holds the line's number, the offset of its first field, the
    offsets at which the value of `W` starts and ends, and how many fields lack an `=`.
    """
    cdef Py_ssize_t rows = 0, line = 1, column, width = len(initials)
    cdef Py_ssize_t[256] columns
    for column in range(256):
        columns[column] = -1
    for column in range(width):
        columns[<uint8_t>initials[column]] = column
    capacity = text.count(b"\n") + 1
    number_array = np.empty((capacity, width))
    place_array = np.zeros((capacity, 5), dtype=np.int64)
    cdef double[:, ::1] numbers = number_array
    cdef int64_t[:, ::1] places = place_array
    cdef const uint8_t *first = text
    cdef const uint8_t *end = first + len(text)
    cdef const uint8_t *at = first
    cdef const uint8_t *value
    cdef uint8_t initial
    with nogil:
        while at < end:
            initial = at[0]
            if slf_is_blank(initial):
                line += initial == c'\n'
                at += 1
                continue
            if initial == c'#':
                while at < end and at[0] != c'\n':
                    at += 1
                continue
            if rows == 0 or places[rows - 1, 0] != line:
                places[rows, 0] = line
                places[rows, 1] = at - first
                for column in range(width):
                    numbers[rows, column] = NAN
                rows += 1
            while at < end and at[0] != c'=' and not slf_is_blank(at[0]):
                at += 1
            if at == end or at[0] != c'=':
                places[rows - 1, 4] += 1
                continue
            value = at + 1
            at = slf_value_end(value, end)
            if initial == c'W':
                places[rows - 1, 2] = value - first
                places[rows - 1, 3] = at - first
            elif columns[initial] >= 0:
                numbers[rows - 1, columns[initial]] = slf_number(value, at)
    return number_array[:rows], place_array[:rows]
