# Short paths that between them show a linear filter every alternative in a lattice.

def trace_detours(
    const int32_t[::1] sources,
    const int32_t[::1] targets,
    const float[::1] posteriors,
    const int32_t[::1] lengths,
    const int32_t[::1] seeds,
    int context,
):
    """Extend each seed arc along its likeliest neighbours by `context` phones both ways.

    `lengths` counts each arc's phones. Returns the arcs of all paths, each path closed by -1.
    """
    cdef Py_ssize_t arc, index, first, low, high, size = 0, arcs = sources.shape[0]
    cdef int32_t other
    cdef int64_t phones
    require_arcs(sources, targets)
    require(arcs == posteriors.shape[0] == lengths.shape[0], "the arcs' arrays differ in length")
    require_indices(seeds, 0, arcs, "seeds")
    require(0 <= context < 1000, "context is out of range")
    cdef int32_t[:, ::1] best = likeliest_arcs(sources, targets, posteriors)
    result = np.empty(seeds.shape[0] * (2 * context + 2), np.int32)
    cdef int32_t[::1] paths = result
    with nogil:
        for index in range(seeds.shape[0]):
            arc, first, phones = seeds[index], size, 0
            other = best[sources[arc], INTO]
            while other >= 0 and phones < context:
                paths[size] = other
                size += 1
                phones += max(lengths[other], 1)
                other = best[sources[other], INTO]
            low, high = first, size - 1
            while low < high:
                paths[low], paths[high] = paths[high], paths[low]
                low, high = low + 1, high - 1
            paths[size] = <int32_t>arc
            size, phones = size + 1, 0
            other = best[targets[arc], OUT_OF]
            while other >= 0 and phones < context:
                paths[size] = other
                size += 1
                phones += max(lengths[other], 1)
                other = best[targets[other], OUT_OF]
            paths[size] = -1
            size += 1
    return result[:size]
