# Listening to audio: noise suppression, and the best path through a graph of HMM states.


cdef inline double acoustics_envelope(double envelope, double value) noexcept nogil:
    """Follow a value's minima: rise slowly and fall fast."""
    cdef double memory = 0.995 if value >= envelope else 0.5
    return memory * envelope + (1 - memory) * value


def noise_gains(const double[:, ::1] energies):
    """The gain that Sphinx's noise suppression gives each band of each frame, before smoothing.

    It subtracts a tracked noise floor (Doblinger, 1995) and masks what follows a peak (Kim and
    Stern, 2012). The constants are those that Sphinx models are trained with.
    """
    cdef Py_ssize_t frames = energies.shape[0], bands = energies.shape[1], t, band
    cdef double power, noise, floor, peak, signal, masked, most = 20
    result = np.empty((frames, bands))
    cdef double[:, ::1] gains = result
    with nogil:
        for band in range(bands if frames else 0):
            power, peak = energies[0, band], 0
            noise = floor = power / most
            for t in range(frames):
                power = 0.7 * power + 0.3 * energies[t, band]
                noise = acoustics_envelope(noise, power)
                signal = max(power - noise, 1.0)
                floor = acoustics_envelope(floor, signal)
                peak *= 0.85
                masked = max(0.2 * peak if signal < 0.85 * peak else signal, floor)
                peak = max(peak, signal)
                gains[t, band] = max(masked / power, 1 / most) if masked < most * power else most
    return result


def best_state_path(
    const float[:, ::1] scores,
    const int32_t[::1] columns,
    const int32_t[::1] offsets,
    const int32_t[::1] sources,
    const double[::1] weights,
    const double[::1] initial,
    const double[::1] final,
):
    """Viterbi. Return the node at each frame and the score so far, or None if there is no path.

    Node n emits `scores[t, columns[n]]`, and the arcs `offsets[n]:offsets[n + 1]` enter it. The
    last score includes the `final` weight.
    """
    cdef Py_ssize_t frames = scores.shape[0], nodes = columns.shape[0], t, node, arc, winner = 0
    cdef double best
    cdef const double* before
    require(
        offsets.shape[0] == nodes + 1 and initial.shape[0] == nodes and final.shape[0] == nodes,
        "each node needs an offset, an initial weight and a final weight",
    )
    require(weights.shape[0] == sources.shape[0], "each arc needs a weight")
    require_indices(columns, 0, scores.shape[1], "columns")
    require_indices(sources, 0, nodes, "sources")
    require_offsets(offsets, sources.shape[0], "offsets")
    if frames == 0 or nodes == 0:
        return None

    path_array, totals_array = np.empty(frames, np.int32), np.empty(frames)
    cdef int32_t[::1] path = path_array
    cdef double[::1] totals = totals_array
    cdef double[:, ::1] table = np.empty((frames, nodes))
    with nogil:
        for node in range(nodes):
            table[0, node] = initial[node] + scores[0, columns[node]]
        for t in range(1, frames):
            before = &table[t - 1, 0]
            for node in range(nodes):
                best = -INFINITY
                for arc in range(offsets[node], offsets[node + 1]):
                    best = max(best, before[sources[arc]] + weights[arc])
                table[t, node] = best + scores[t, columns[node]]

        best = -INFINITY
        for node in range(nodes):
            if table[frames - 1, node] + final[node] > best:
                best, winner = table[frames - 1, node] + final[node], node
        path[frames - 1], totals[frames - 1] = <int32_t>winner, best
        # Finding each winner again here is cheaper than recording all of them above.
        for t in range(frames - 2, -1, -1):
            node, best = winner, -INFINITY
            for arc in range(offsets[node], offsets[node + 1]):
                if table[t, sources[arc]] + weights[arc] > best:
                    best, winner = table[t, sources[arc]] + weights[arc], sources[arc]
            path[t], totals[t] = <int32_t>winner, table[t, winner]
    return (path_array, totals_array) if totals[frames - 1] > -INFINITY else None
