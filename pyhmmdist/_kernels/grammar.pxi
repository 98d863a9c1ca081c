# One frame of the backward recursion on the product of two state graphs. The forward recursion
# is the same on the reversed graphs.


cdef class ProductFactor:
    """One graph of a product, as the moves out of each of its nodes.

    Nodes are the emitting states, then the junctions, which lead only to states. Most moves
    repeat a state or advance to the next; those are held densely, so that they vectorise.
    """

    cdef const double[::1] repeats
    cdef const double[::1] advances
    cdef const int32_t[::1] offsets
    cdef const int32_t[::1] sources
    cdef const int32_t[::1] targets
    cdef const double[::1] weights
    cdef Py_ssize_t states, nodes

    def __cinit__(
        self,
        const double[::1] repeats,
        const double[::1] advances,
        const int32_t[::1] offsets,
        const int32_t[::1] targets,
        const double[::1] weights,
    ):
        self.states, self.nodes = repeats.shape[0], offsets.shape[0] - 1
        require(0 < self.states == advances.shape[0] <= self.nodes, "the states do not match")
        require(advances[self.states - 1] == 0, "the last state cannot advance")
        require(targets.shape[0] == weights.shape[0], "each move needs one weight")
        require_offsets(offsets, targets.shape[0], "offsets")
        require(offsets[0] == 0 and offsets[self.nodes] == targets.shape[0], "moves are left over")
        require_indices(targets, 0, self.nodes, "targets")
        require_indices(targets[offsets[self.states]:], 0, self.states, "targets of junctions")
        self.repeats, self.advances, self.weights = repeats, advances, weights
        self.offsets, self.targets = offsets, targets
        self.sources = np.repeat(np.arange(self.nodes, dtype=np.int32), np.diff(offsets))


cdef inline void product_add_rows(
    ProductFactor graph, Py_ssize_t node, const double[:, ::1] rows, double scale, double* out
) noexcept nogil:
    """Add the rows that the sparse moves out of a node lead to."""
    cdef Py_ssize_t move, j, width = rows.shape[1]
    cdef const double* row
    cdef double weight
    for move in range(graph.offsets[node], graph.offsets[node + 1]):
        row, weight = &rows[graph.targets[move], 0], scale * graph.weights[move]
        for j in range(width):
            out[j] += weight * row[j]


cdef inline void product_step_row(
    ProductFactor graph, double* row, const double* similarity, double* out
) noexcept nogil:
    """Take one step of a graph along a row, which has room for the junctions and one more."""
    cdef Py_ssize_t j, move, states = graph.states
    cdef const double* repeats = &graph.repeats[0]
    cdef const double* advances = &graph.advances[0]
    cdef const int32_t* offsets = &graph.offsets[0]
    cdef double value
    for j in range(states):
        value = (repeats[j] * row[j] + advances[j] * row[j + 1]) * similarity[j]
        # Subnormal numbers are a hundred times slower on many processors.
        out[j] = value if value > 1e-290 else 0
    for j in range(states, graph.nodes):
        value = 0
        for move in range(offsets[j], offsets[j + 1]):
            value += graph.weights[move] * row[graph.targets[move]]
        row[j] = value
    for move in range(offsets[states]):
        j = graph.sources[move]
        out[j] += graph.weights[move] * row[graph.targets[move]] * similarity[j]


cdef inline double product_sum(const double* row, Py_ssize_t width) noexcept nogil:
    """Keep eight sums, so that no addition waits for the one before."""
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t block, j
    cdef double total = 0
    for block in range(width // 8):
        for j in range(8):
            sums[j] += row[8 * block + j]
    for j in range(width - width % 8, width):
        total += row[j]
    for j in range(8):
        total += sums[j]
    return total


def product_step(
    ProductFactor down not None,
    ProductFactor across not None,
    double[:, ::1] before,
    double[:, ::1] after,
    const double[:, ::1] similarity,
    const int32_t[::1] kinds,
    double scale,
    const double[::1] fresh_down,
    const double[::1] fresh_across,
):
    """Set after = B ∘ (scale · D · before · Aᵀ + fresh_down ⊗ fresh_across), and return its sum.

    Row i of B is `similarity[kinds[i]]`. Both matrices have a row for each node of `down`; the
    junctions' rows of `before` are filled in on the way. The two may be one matrix if no state of
    `down` leads straight to an earlier one. That is faster, since memory sets the pace.
    """
    cdef Py_ssize_t i, j, height = down.states, width = across.states
    require(
        before.shape[0] == after.shape[0] == down.nodes
        and before.shape[1] == after.shape[1] == similarity.shape[1] == width
        and kinds.shape[0] == fresh_down.shape[0] == height
        and fresh_across.shape[0] == width,
        "the matrices do not match the graphs",
    )
    require_indices(kinds, 0, similarity.shape[0], "kinds")
    cdef double[::1] scratch = np.zeros(across.nodes + 1)
    cdef double* mixed = &scratch[0]
    cdef const double* same
    cdef const double* following
    cdef const double* alike
    cdef double* out
    cdef double repeat, advance, fresh, total = 0
    with nogil:
        for i in range(height, down.nodes):
            out = &before[i, 0]
            for j in range(width):
                out[j] = 0
            product_add_rows(down, i, before, 1, out)
        for i in range(height):
            same, following = &before[i, 0], &before[min(i + 1, height - 1), 0]
            repeat, advance = scale * down.repeats[i], scale * down.advances[i]
            for j in range(width):
                mixed[j] = repeat * same[j] + advance * following[j]
            product_add_rows(down, i, before, scale, mixed)
            out, alike, fresh = &after[i, 0], &similarity[kinds[i], 0], fresh_down[i]
            product_step_row(across, mixed, alike, out)
            if fresh:
                for j in range(width):
                    out[j] += fresh * fresh_across[j] * alike[j]
            total += product_sum(out, width)
    return total
