# Liu, Soong and Zhou's DP between two chains of states (Eq. 5-7).
#
# The first chain is a profile: profile[s, i] is Δ between its state i and symbol s. The other is a
# string of symbols. Where one state faces two in a row, it is duplicated at the price
# φ = (the two states' durations) / (its own duration).


cdef inline void chain_column(
    const double* costs,
    const double[::1] durations,
    double duration,
    double duration_before,
    const double* before,
    double* column,
) noexcept nogil:
    """Extend the least costs by one symbol. `before` is NULL for the first."""
    cdef Py_ssize_t i
    cdef double best, rate = 1 / duration, stay = duration_before + duration
    column[0] = costs[0] + (before[0] + stay / durations[0] if before else 0)
    for i in range(1, durations.shape[0]):
        best = min(before[i - 1], before[i] + stay / durations[i]) if before else INFINITY
        column[i] = costs[i] + min(best, column[i - 1] + (durations[i - 1] + durations[i]) * rate)


cdef int require_profile(
    const double[:, ::1] profile, const double[::1] durations, const double[::1] symbol_durations
) except -1:
    return require(
        profile.shape[1] == durations.shape[0] > 0
        and profile.shape[0] == symbol_durations.shape[0],
        "the profile and the durations do not match",
    )


def chain_costs(
    const double[:, ::1] profile, const double[::1] durations, const double[::1] symbol_durations
):
    """Align with the profile's symbols in order, and return the least cost up to each pair."""
    cdef Py_ssize_t j
    require_profile(profile, durations, symbol_durations)
    result = np.empty((profile.shape[0], profile.shape[1]))
    cdef double[:, ::1] least = result
    with nogil:
        for j in range(profile.shape[0]):
            chain_column(
                &profile[j, 0], durations, symbol_durations[j], symbol_durations[max(j - 1, 0)],
                &least[j - 1, 0] if j else NULL, &least[j, 0],
            )
    return result


def chain_distances(
    const double[:, ::1] profile,
    const double[::1] durations,
    const double[::1] symbol_durations,
    const int32_t[::1] symbols,
    const int32_t[::1] offsets,
):
    """Return the distance to each of the strings that `offsets` cut from `symbols`."""
    cdef Py_ssize_t size = durations.shape[0], chain, j
    cdef double duration = 0
    cdef const double* before
    require_profile(profile, durations, symbol_durations)
    require_offsets(offsets, symbols.shape[0], "offsets")
    require_indices(
        symbols[offsets[0]:offsets[offsets.shape[0] - 1]], 0, profile.shape[0], "symbols"
    )
    result = np.empty(offsets.shape[0] - 1)
    cdef double[::1] distances = result
    cdef double[:, ::1] columns = np.empty((2, size))
    with nogil:
        for chain in range(distances.shape[0]):
            before = NULL
            for j in range(offsets[chain], offsets[chain + 1]):
                chain_column(
                    &profile[symbols[j], 0], durations, symbol_durations[symbols[j]], duration,
                    before, &columns[j % 2, 0],
                )
                before, duration = &columns[j % 2, 0], symbol_durations[symbols[j]]
            distances[chain] = before[size - 1] if before else INFINITY
    return result
