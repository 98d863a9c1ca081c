/* The loops, written once. Each vector_*.c defines these and then includes this file:
 *
 *   LEVEL, LEVEL_NAME, TARGET    the vector_level to define, its name, its functions' attribute
 *   vec, load, store             a vector, and unaligned access to one
 *   splat16, add16, min16        unsigned 16-bit lanes; the sum saturates
 *   min32                        unsigned 32-bit lanes
 *   raise_low16, raise_high16    the first or last four of every eight 16-bit lanes, times 65536
 *   splat8, add8, sub8, min8     bytes; sums wrap
 *   signed_add8, signed_min8     signed bytes; the sum saturates
 *   gather_rows                  eight profile rows of each lane's state, one row a vector
 *   load_table, look_up          a 16-byte table, and a look-up that gives 0 if bit 7 is set
 *   and_bits, xor_bits
 */

#include "vector_filter.h"
#include "vector_scan.h"
#include "vector_graph.h"
#include "vector_strings.h"

const vector_level LEVEL = {LEVEL_NAME, WIDE, pass_arcs, to_lanes, scan, sieve, grade, fit_strings};
