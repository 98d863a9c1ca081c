/* The loops, written once. Each vector_*.c defines these and then includes this file:
 *
 *   LEVEL, LEVEL_NAME, TARGET    the vector_level to define, its name, its functions' attribute
 *   vec, load, store             a vector, and unaligned access to one
 *   splat16, add16, min16        unsigned 16-bit lanes; the sum saturates
 *   splat8, add8, min8           the same for bytes
 *   gather_rows                  eight profile rows of each lane's state, one row a vector
 *   load_table, look_up          a 16-byte table, and a look-up that gives 0 if bit 7 is set
 *   or_bits, xor_bits
 */

/* The cheapest way into a row that has several links, or one that costs something. */
static inline TARGET vec follow_links(const scan_job *job, ptrdiff_t row, const vec *column)
{
    vec best = splat16(0xFFFF);
    for (int32_t link = job->link_offsets[row]; link < job->link_offsets[row + 1]; link++)
        best = min16(best, add16(column[job->link_sources[link]], splat16(job->link_costs[link])));
    return best;
}

static TARGET void scan_lanes(const scan_job *job, ptrdiff_t first_lane)
{
    const ptrdiff_t rows = job->rows, width = job->width;
    const uint8_t *const chained = job->chained;
    const vec gap = splat16(job->gap), never = splat16(0xFFFF);
    vec *const costs = (vec *)job->scratch;
    vec *old = costs + width, *next = old + width + 1;

    /* Zeros stand for whatever came before the lane, so every result stays a lower bound. */
    for (ptrdiff_t row = 0; row <= rows; row++)
        old[row] = splat16(0);

    for (ptrdiff_t block = 0; block < job->blocks; block++) {
        vec least = never;
        for (ptrdiff_t column = 0; column < SCAN_BLOCK; column++) {
            const ptrdiff_t at = (block * SCAN_BLOCK + column) * SCAN_LANES + first_lane;
            gather_rows(job->profile, width, job->states + at, costs);
            vec diagonal = old[0] = load(job->start_costs + at);
            vec above = next[0] = never;
            for (ptrdiff_t row = 0; row < rows; row++) {
                if (!chained[row]) {
                    diagonal = follow_links(job, row, old);
                    above = follow_links(job, row, next);
                }
                /* Arranged so that only one sum and one minimum wait for the row above. */
                const vec left = old[row + 1], cost = costs[row];
                const vec stepped = add16(cost, gap);
                const vec others = min16(add16(diagonal, cost), add16(left, stepped));
                above = next[row + 1] = min16(others, add16(above, stepped));
                diagonal = left;
            }
            least = min16(least, add16(follow_links(job, rows, next), load(job->end_costs + at)));
            vec *const done = old;
            old = next;
            next = done;
        }
        store(job->minima + block * SCAN_LANES + first_lane, least);
    }
}

static TARGET void scan(const scan_job *job)
{
    for (ptrdiff_t lane = 0; lane < SCAN_LANES; lane += sizeof(vec) / 2)
        scan_lanes(job, lane);
}

/* One column of the filter: its classes as look-up indices, and the last cells computed. */
typedef struct {
    vec low, high, cell;
} filter_column;

static inline TARGET filter_column begin_column(const uint8_t *classes)
{
    /* Adding 0x70 sets bit 7 for classes 16 to 31; flipping that bit selects the others. */
    filter_column column;
    column.low = add8(load(classes), splat8(0x70));
    column.high = xor_bits(column.low, splat8(0x80));
    column.cell = splat8(0);
    return column;
}

/* Move a column down one row. Returns the cell it held, the next column's diagonal. */
static inline TARGET vec step_column(
    filter_column *column, vec low, vec high, vec diagonal, vec left, vec gap)
{
    const vec above = column->cell;
    const vec cost = or_bits(look_up(low, column->low), look_up(high, column->high));
    column->cell = min8(add8(diagonal, cost), add8(min8(left, above), gap));
    return above;
}

static TARGET void filter_lanes(const filter_job *job, ptrdiff_t first_lane)
{
    const ptrdiff_t rows = job->rows;
    const vec gap = splat8(job->gap);
    const uint8_t *tape = job->tape + first_lane;
    vec cells[FILTER_MOST_ROWS], low[FILTER_MOST_ROWS], high[FILTER_MOST_ROWS];

    for (ptrdiff_t row = 0; row < rows; row++) {
        cells[row] = splat8(0xFF);
        low[row] = load_table(job->costs + row * FILTER_CLASSES);
        high[row] = load_table(job->costs + row * FILTER_CLASSES + 16);
    }
    for (ptrdiff_t block = -1; block < job->blocks; block++) {
        vec least = splat8(0xFF);
        /* Two columns a pass share each load and store, and fill each other's stalls. */
        for (int pair = 0; pair < FILTER_BLOCK / 2; pair++, tape += 2 * FILTER_LANES) {
            filter_column first = begin_column(tape), second = begin_column(tape + FILTER_LANES);
            vec diagonal = splat8(0);
            for (ptrdiff_t row = 0; row < rows; row++) {
                const vec left = cells[row];
                const vec between = step_column(&first, low[row], high[row], diagonal, left, gap);
                step_column(&second, low[row], high[row], between, first.cell, gap);
                cells[row] = second.cell;
                diagonal = left;
            }
            least = min8(least, min8(first.cell, second.cell));
        }
        if (block >= 0)
            store(job->minima + block * FILTER_LANES + first_lane, least);
    }
}

static TARGET void filter(const filter_job *job)
{
    for (ptrdiff_t lane = 0; lane < FILTER_LANES; lane += sizeof(vec))
        filter_lanes(job, lane);
}

const vector_level LEVEL = {LEVEL_NAME, scan, filter};
