# The two kinds of learnt function: a sum of decision trees, and a small neural network.


def sum_trees(
    const float[:, ::1] features,
    const int32_t[:, ::1] columns,
    const float[:, ::1] thresholds,
    const float[:, ::1] leaves,
):
    """Add up the leaf that each row of features reaches in each complete binary tree.

    Node n leads to 2n + 2 where its column exceeds its threshold, and else to 2n + 1.
    """
    cdef Py_ssize_t first, row, tree, level, size, depth = 0, inner = columns.shape[1]
    cdef int32_t nodes[64]
    cdef int32_t node
    while (<Py_ssize_t>1 << depth) - 1 < inner:
        depth += 1
    require((<Py_ssize_t>1 << depth) == inner + 1 == leaves.shape[1], "the trees are not complete")
    require(thresholds.shape[1] == inner, "the thresholds do not fit")
    require(columns.shape[0] == thresholds.shape[0] == leaves.shape[0], "the trees do not fit")
    require_indices(np.asarray(columns).ravel(), 0, features.shape[1], "columns")
    result = np.zeros(features.shape[0])
    cdef double[::1] sums = result
    with nogil:
        # Many rows descend together, since one alone would wait for each of its loads.
        for first in range(0, features.shape[0], 64):
            size = min(64, features.shape[0] - first)
            for tree in range(columns.shape[0]):
                for row in range(size):
                    nodes[row] = 0
                for level in range(depth):
                    for row in range(size):
                        node = nodes[row]
                        nodes[row] = 2 * node + 1 + (
                            features[first + row, columns[tree, node]] > thresholds[tree, node]
                        )
                for row in range(size):
                    sums[first + row] += leaves[tree, nodes[row] - inner]
    return result


def run_network(
    const float[:, ::1] features not None,
    const float[:, ::1] limits not None,
    const float[:, ::1] weights not None,
    const float[::1] biases not None,
    const float[::1] outputs not None,
):
    """Pass each row of features through one layer of rectified units, and weigh those.

    Each feature is first kept between its two `limits`. `weights` has a row for each feature.
    """
    cdef Py_ssize_t row, column, unit, units = biases.shape[0]
    cdef float value
    cdef const float* unit_weights
    require(features.shape[1] == limits.shape[0] == weights.shape[0], "the features do not fit")
    require(limits.shape[1] == 2, "each feature needs two limits")
    require(weights.shape[1] == outputs.shape[0] == units, "the units do not fit")
    result = np.zeros(features.shape[0])
    cdef double[::1] sums = result
    cdef float[::1] scratch = np.empty(units + 1, np.float32)
    cdef float* levels = &scratch[0]
    with nogil:
        for row in range(features.shape[0] if units else 0):
            for unit in range(units):
                levels[unit] = biases[unit]
            for column in range(features.shape[1]):
                value = min(max(features[row, column], limits[column, 0]), limits[column, 1])
                unit_weights = &weights[column, 0]
                for unit in range(units):
                    levels[unit] += value * unit_weights[unit]
            for unit in range(units):
                sums[row] += max(levels[unit], 0) * outputs[unit]
    return result
