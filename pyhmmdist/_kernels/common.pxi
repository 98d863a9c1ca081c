# Types and checks that all kernels share. Bounds checks are off, so each entry point
# checks its shapes and indices before it lets go of the GIL.

cimport cython
from libc.math cimport INFINITY, exp, log, sqrt
from libc.stdint cimport (
    INT32_MAX, INT32_MIN, int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
)
from libc.string cimport memcpy, memmove, memset

import numpy as np


cdef int require(bint condition, str message) except -1:
    if not condition:
        raise ValueError(message)
    return 0


cdef int require_indices(
    const int32_t[::1] indices, Py_ssize_t low, Py_ssize_t high, str name
) except -1:
    """Refuse indices outside [low, high). This is quicker than handing over the GIL."""
    cdef Py_ssize_t i
    cdef int32_t outside = 0
    cdef int32_t least = <int32_t>max(min(low, INT32_MAX), INT32_MIN)
    cdef int32_t most = <int32_t>max(min(high - 1, INT32_MAX), INT32_MIN)
    for i in range(indices.shape[0]):
        outside |= (indices[i] < least) | (indices[i] > most)
    if outside:
        raise ValueError(f"{name} must lie in [{low}, {high})")
    return 0


cdef int require_offsets(const int32_t[::1] offsets, Py_ssize_t size, str name) except -1:
    """Refuse offsets that do not cut `size` items into consecutive runs."""
    cdef Py_ssize_t i
    cdef int32_t falls = 0
    require(offsets.shape[0] > 0, f"{name} must not be empty")
    require_indices(offsets, 0, size + 1, name)
    for i in range(1, offsets.shape[0]):
        falls |= offsets[i] < offsets[i - 1]
    if falls:
        raise ValueError(f"{name} must not decrease")
    return 0


@cython.final
cdef class Pacer:
    """Lets a long kernel be stopped: every few hundredths of a second, it calls `check`.

    Python handles signals on entering a function, so any function will do for Ctrl-C.
    """

    cdef object check
    cdef int64_t operations

    def __cinit__(self, check):
        self.check = check

    cdef inline int count(self, int64_t operations) except -1 nogil:
        self.operations += operations
        if self.operations > 20_000_000:
            self.operations = 0
            with gil:
                self.check()
        return 0
