/* The exact DP for several arcs side by side.
 *
 * A cell has 32 bits: its cost above, which saturates, and the origin of its match below. So a row
 * of cells is two vectors, where a row of costs is one. */

typedef struct {
    vec low, high;
} row_cells;

static inline TARGET row_cells load_row(const uint32_t *cells, ptrdiff_t row)
{
    const row_cells loaded = {load(cells + row * WIDE), load(cells + row * WIDE + WIDE / 2)};
    return loaded;
}

static inline TARGET void store_row(uint32_t *cells, ptrdiff_t row, row_cells stored)
{
    store(cells + row * WIDE, stored.low);
    store(cells + row * WIDE + WIDE / 2, stored.high);
}

/* The cheapest way from a column into the state after `row` states, or into the end. */
static ALWAYS_INLINE TARGET row_cells enter_row(
    const arcs_job *job, ptrdiff_t row, const uint32_t *column)
{
    row_cells best = {splat16(0xFFFF), splat16(0xFFFF)};
    for (int32_t link = job->link_offsets[row]; link < job->link_offsets[row + 1]; link++) {
        const row_cells source = load_row(column, job->link_sources[link]);
        const vec cost = raise_low16(splat16(job->link_costs[link]));
        best.low = min32(best.low, add16(source.low, cost));
        best.high = min32(best.high, add16(source.high, cost));
    }
    return best;
}

static inline TARGET vec exact_cell(vec diagonal, vec above, vec left, vec cost, vec gap)
{
    const vec sideways = add16(min32(diagonal, add16(left, gap)), cost);
    return min32(sideways, add16(above, add16(gap, cost)));
}

/* Row 0 of a column stands for the start. Returns the cells of the matches that end in `after`. */
static ALWAYS_INLINE TARGET row_cells advance_column(
    const arcs_job *job, const uint32_t *offsets, const uint32_t *before, uint32_t *after)
{
    const vec gap = raise_low16(splat16(job->gap));
    const row_cells unreached = {splat16(0xFFFF), splat16(0xFFFF)};
    vec *const costs = (vec *)job->scratch;

    gather_rows(job->profile, job->width, offsets, costs);
    store_row(after, 0, unreached);
    ptrdiff_t row = 0;
    for (const int32_t *stops = job->chain_stops; row < job->rows; stops++) {
        row_cells diagonal = enter_row(job, row, before), above = enter_row(job, row, after);
        const ptrdiff_t stop = *stops;
        UNROLL_TWICE
        for (; row < stop; row++) {
            const row_cells left = load_row(before, row + 1);
            const vec low = raise_low16(costs[row]), high = raise_high16(costs[row]);
            above.low = exact_cell(diagonal.low, above.low, left.low, low, gap);
            above.high = exact_cell(diagonal.high, above.high, left.high, high, gap);
            store_row(after, row + 1, above);
            diagonal = left;
        }
    }
    return enter_row(job, row, after);
}

static inline TARGET uint32_t dearer_cell(uint32_t cell, uint32_t cost)
{
    const uint32_t most = ~(cost << 16);
    return (cell < most ? cell : most) + (cost << 16);
}

/* Fill a column from those of the arcs' sources. Spare lanes repeat the first arc. */
static ALWAYS_INLINE TARGET void leave_sources(const arcs_job *job, uint32_t *column)
{
    uint32_t follow_costs[WIDE];
    for (int lane = 0; lane < WIDE; lane++) {
        const lane_arc *arc = job->arcs + (lane < job->count ? lane : 0);
        const uint32_t *cells = job->node_cells + arc->source;
        follow_costs[lane] = (uint32_t)arc->follow_cost << 16;
        UNROLL_TWICE
        for (ptrdiff_t row = 0; row < job->rows; row++)
            column[(row + 1) * WIDE + lane] = cells[row];
    }
    const row_cells costs = load_row(follow_costs, 0);
    for (ptrdiff_t row = 1; row <= job->rows; row++) {
        const row_cells cells = load_row(column, row);
        const row_cells sums = {add16(cells.low, costs.low), add16(cells.high, costs.high)};
        store_row(column, row, sums);
    }
}

static ALWAYS_INLINE TARGET void reach_target(
    ptrdiff_t rows, const uint32_t *__restrict lane, uint32_t *__restrict cells)
{
    for (ptrdiff_t row = 0; row < rows; row++) {
        const uint32_t cell = lane[(row + 1) * WIDE];
        cells[row] = cell < cells[row] ? cell : cells[row];
    }
}

/* What the lanes hold at one step of their arcs. */
typedef struct {
    uint32_t offsets[WIDE]; /* of the states' costs in the profile, in the order of `gather_rows` */
    uint32_t marks[WIDE];
} lane_states;

static ALWAYS_INLINE TARGET void read_states(const arcs_job *job, int32_t step, lane_states *read)
{
    for (int lane = 0; lane < WIDE; lane++) {
        if (lane == job->count || job->arcs[lane].length <= step)
            break;
        /* Of every eight costs, four go to a row's first vector and four to its second. */
        const int place = lane % (WIDE / 2) / 4 * 8 + lane / (WIDE / 2) * 4 + lane % 4;
        const ptrdiff_t at = (ptrdiff_t)job->arcs[lane].first + step;
        read->offsets[place] = (uint32_t)(job->states[at] * job->width);
        read->marks[lane] = job->marks[at];
        PREFETCH(job->profile + read->offsets[place]);
    }
}

/* The plain loops over all the lanes are left for the compiler to vectorise. */
static TARGET void pass_arcs(const arcs_job *shared)
{
    const arcs_job job = *shared; /* so that no store can be taken to change it */
    uint32_t *before = (uint32_t *)((vec *)job.scratch + job.width);
    uint32_t *after = before + (job.width + 1) * WIDE;
    uint32_t starts[WIDE] = {0}, ends[WIDE], best_cells[WIDE], best_steps[WIDE] = {0};
    lane_states steps[2] = {0}; /* They are read a step ahead, so that no load waits. */
    ptrdiff_t active = job.count;

    read_states(&job, 0, &steps[0]);
    leave_sources(&job, before);
    for (int lane = 0; lane < WIDE; lane++)
        best_cells[lane] = UINT32_MAX;
    for (ptrdiff_t lane = 0; lane < active; lane++)
        starts[lane] = ((uint32_t)job.arcs[lane].enter_cost << 16) + job.arcs[lane].origin;
    for (int32_t step = 0; active; step++) {
        const uint32_t *offsets = steps[step % 2].offsets, *marks = steps[step % 2].marks;
        read_states(&job, step + 1, &steps[(step + 1) % 2]);
        for (int lane = 0; lane < WIDE; lane++) {
            const uint32_t cost = marks[lane] & MARK_START ? 0 : job.inside;
            before[lane] = dearer_cell(starts[lane] + step, cost);
        }
        store_row(ends, 0, advance_column(&job, offsets, before, after));
        for (int lane = 0; lane < WIDE; lane++) {
            const uint32_t cell = dearer_cell(ends[lane], marks[lane] & MARK_END ? 0 : job.inside);
            best_steps[lane] = cell < best_cells[lane] ? (uint32_t)step : best_steps[lane];
            best_cells[lane] = cell < best_cells[lane] ? cell : best_cells[lane];
        }
        while (active && job.arcs[active - 1].length == step + 1) {
            active--;
            reach_target(job.rows, after + active, job.node_cells + job.arcs[active].target);
            job.arcs[active].best_cell = best_cells[active];
            job.arcs[active].best_step = (uint16_t)best_steps[active];
        }
        uint32_t *const spare = before;
        before = after, after = spare;
    }
}
