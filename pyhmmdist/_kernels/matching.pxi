# Finding a pattern of states in a target of states, from the cheapest filter to the exact DP.
# Costs are 16-bit integers throughout, so the vector scan and the exact DP agree to the last bit.

from libc.stdlib cimport calloc, free

cdef enum:
    NEVER = 0xFFFF  # as a cost: forbidden
    WORD_START = 1  # bits of a state's marks, and of a phone's position in its word
    WORD_END = 2

include "vector.pxi"


@cython.final
@cython.internal
cdef class Scratch:
    """Memory that a kernel uses again and again, and can enlarge without the GIL."""

    cdef char* memory
    cdef size_t size

    def __dealloc__(self):
        free(self.memory)

    cdef void* room(self, size_t count, size_t item_size) except NULL nogil:
        """Room for so many items, aligned for any vector. If it must grow, it starts as zeros."""
        if count * item_size + VECTOR_BYTES > self.size:
            free(self.memory)
            self.size = count * item_size + count * item_size // 4 + VECTOR_BYTES
            self.memory = <char*>calloc(self.size, 1)
            if self.memory == NULL:
                self.size = 0
                with gil:
                    raise MemoryError
        return self.memory + VECTOR_BYTES - <size_t>self.memory % VECTOR_BYTES


include "rows.pxi"
include "expansion.pxi"
include "spans.pxi"
include "graph_dp.pxi"
include "graph_lanes.pxi"
include "profiles.pxi"
include "scan.pxi"
include "graph_search.pxi"
include "filter.pxi"
include "detours.pxi"
