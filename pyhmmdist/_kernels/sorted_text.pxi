# Looking up sorted lines where they lie. UTF-8 sorts as its characters do.

from libc.string cimport memchr, memcmp


@cython.final
cdef class SortedText:
    """Lines of UTF-8 in order, each closed by the byte `end`."""

    cdef const uint8_t[::1] text
    cdef uint8_t end

    def __cinit__(self, const uint8_t[::1] text not None, uint8_t end):
        require(not text.shape[0] or text[text.shape[0] - 1] == end, "the last line is not closed")
        self.text, self.end = text, end

    cdef inline Py_ssize_t stop_of(self, Py_ssize_t at) noexcept:
        cdef const uint8_t* text = &self.text[0]
        return <const uint8_t*>memchr(text + at, self.end, self.text.shape[0] - at) - text

    def find(self, str start not None):
        """Where the first line that starts so begins, and that line; or else -1 and ""."""
        cdef bytes key = start.encode("utf-8", "surrogatepass")
        cdef Py_ssize_t low = 0, high = self.text.shape[0], size = len(key), first, stop
        cdef int order
        while low < high:
            first = (low + high) // 2
            stop = self.stop_of(first)
            while first > low and self.text[first - 1] != self.end:
                first -= 1
            order = memcmp(&self.text[first], <const char*>key, min(size, stop - first))
            if order < 0 or order == 0 and stop - first < size:
                low = stop + 1
            else:
                high = first
        if low < self.text.shape[0]:
            stop = self.stop_of(low)
            if stop - low >= size and not memcmp(&self.text[low], <const char*>key, size):
                line = <const char*>&self.text[low]
                return low, line[: stop - low].decode("utf-8", "surrogatepass")
        return -1, ""
