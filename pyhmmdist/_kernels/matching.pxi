# Finding a pattern of states in a target of states, from the cheapest filter to the exact DP.
# Costs are 16-bit integers throughout, so the vector scan and the exact DP agree to the last bit.

cdef enum:
    NEVER = 0xFFFF  # as a cost: forbidden
    WORD_START = 1  # bits of a state's marks, and of a phone's position in its word
    WORD_END = 2

include "rows.pxi"
include "expansion.pxi"
include "graph_dp.pxi"
include "vector.pxi"
include "profiles.pxi"
include "scan.pxi"
include "filter.pxi"
include "spans.pxi"
include "detours.pxi"
