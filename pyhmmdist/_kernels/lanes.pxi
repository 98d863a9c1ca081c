# The operations of lanes.h. Sums saturate.

from libc.stdint cimport INT16_MAX, INT16_MIN, int8_t

cdef extern from "lanes.h" nogil:
    ctypedef struct half_lanes:  # eight of 16 bits
        pass
    half_lanes half_add(half_lanes, half_lanes)
    half_lanes half_min(half_lanes, half_lanes)
    half_lanes half_max(half_lanes, half_lanes)
    half_lanes half_splat(int16_t)
    half_lanes half_load(const int16_t*)
    void half_store(int16_t*, half_lanes)
    half_lanes half_follow(half_lanes before, half_lanes)  # moved up a lane, after `before`'s last
    half_lanes half_last(half_lanes)  # in every lane
    half_lanes half_running_min(half_lanes)
    bint half_any_below(half_lanes, half_lanes)

    ctypedef struct ShortLanes:  # sixteen of 16 bits
        pass
    ShortLanes lanes_add(ShortLanes, ShortLanes)
    ShortLanes lanes_min(ShortLanes, ShortLanes)
    ShortLanes lanes_splat(int16_t)
    ShortLanes lanes_load(const int16_t*)
    void lanes_store(int16_t*, ShortLanes)

    ctypedef struct ByteLanes:  # sixteen of 8 bits
        pass
    ByteLanes lanes_to_bytes(ShortLanes, int bits)  # shifted down
    ByteLanes bytes_add(ByteLanes, ByteLanes)  # signed
    ByteLanes bytes_unsigned(ByteLanes)  # plus 128
    ByteLanes bytes_min(ByteLanes, ByteLanes)  # unsigned
    bint bytes_any_within(ByteLanes, ByteLanes)  # Is any lane at most the other's, unsigned?
    ByteLanes bytes_splat(int)
    ByteLanes bytes_load(const void*)
    void bytes_store(void*, ByteLanes)
