/* The scan takes four columns a pass, so that a chain of rows stays in registers. Each row of
 * its scratch space holds five cells: the one to the left of the pass, and its own. */
enum { PASS = SCAN_PASS, WIDE = sizeof(vec) / 2 };

/* The cheapest way from a column into a row that has several links, or one with a cost. */
static inline TARGET vec follow_links(const scan_job *job, ptrdiff_t row, const vec *column)
{
    vec best = splat16(0xFFFF);
    for (int32_t link = job->link_offsets[row]; link < job->link_offsets[row + 1]; link++) {
        const vec source = column[job->link_sources[link] * (PASS + 1)];
        best = min16(best, add16(source, splat16(job->link_costs[link])));
    }
    return best;
}

static inline TARGET vec scan_cell(vec diagonal, vec above, vec left, vec cost, vec gap)
{
    return add16(min16(diagonal, add16(min16(above, left), gap)), cost);
}

static TARGET void scan_lanes(const scan_job *job, ptrdiff_t first_lane)
{
    const ptrdiff_t rows = job->rows, width = job->width;
    const uint8_t *const chained = job->chained;
    const vec gap = splat16(job->gap), never = splat16(0xFFFF);
    vec *const costs = (vec *)job->scratch, *const cells = costs + PASS * width;
    vec least = never, starts[SCAN_BLOCK], ends[SCAN_BLOCK];
    union {
        vec columns[SCAN_BLOCK];
        uint16_t each[SCAN_BLOCK * WIDE];
    } states;
    uint32_t lanes[WIDE], offsets[SCAN_BLOCK * WIDE];

    for (int lane = 0; lane < WIDE; lane++)
        lanes[lane] = (uint32_t)((first_lane + lane) * job->stretch);
    /* Zeros stand for whatever came before the lane, so every result stays a lower bound. */
    for (ptrdiff_t row = 0; row <= rows; row++)
        cells[row * (PASS + 1) + PASS] = splat16(0);

    for (ptrdiff_t column = 0; column < job->blocks * SCAN_BLOCK; column += PASS) {
        const ptrdiff_t in_block = column % SCAN_BLOCK;
        if (in_block == 0) { /* The transpose that gathers rows also turns stretches into lanes. */
            gather_rows(job->states + column, SCAN_BLOCK, lanes, states.columns);
            gather_rows(job->start_costs + column, SCAN_BLOCK, lanes, starts);
            gather_rows(job->end_costs + column, SCAN_BLOCK, lanes, ends);
            for (int k = 0; k < SCAN_BLOCK * WIDE; k++)
                offsets[k] = states.each[k] * (uint32_t)width;
        }
        for (int k = 0; k < PASS; k++) {
            gather_rows(job->profile, width, offsets + (in_block + k) * WIDE, costs + k * width);
            cells[k] = starts[in_block + k];
        }
        cells[PASS] = never;
        vec a = never, b = never, c = never, d = never, corner = never;
        vec *own = cells;
        for (ptrdiff_t row = 0; row < rows; row++) {
            own += PASS + 1;
            if (!chained[row] || row == 0) {
                corner = follow_links(job, row, cells);
                a = follow_links(job, row, cells + 1);
                b = follow_links(job, row, cells + 2);
                c = follow_links(job, row, cells + 3);
                d = follow_links(job, row, cells + 4);
            }
            const vec left = own[PASS];
            const vec first = scan_cell(corner, a, left, costs[row], gap);
            const vec second = scan_cell(a, b, first, costs[width + row], gap);
            const vec third = scan_cell(b, c, second, costs[2 * width + row], gap);
            own[4] = d = scan_cell(c, d, third, costs[3 * width + row], gap);
            own[3] = c = third;
            own[2] = b = second;
            own[1] = a = first;
            own[0] = corner = left;
        }
        for (int k = 0; k < PASS; k++)
            least = min16(least, add16(follow_links(job, rows, cells + 1 + k), ends[in_block + k]));
        if (in_block + PASS == SCAN_BLOCK) {
            store(job->minima + column / SCAN_BLOCK * SCAN_LANES + first_lane, least);
            least = never;
        }
    }
}

static TARGET void scan(const scan_job *job)
{
    for (ptrdiff_t lane = 0; lane < SCAN_LANES; lane += WIDE)
        scan_lanes(job, lane);
}
