/* The filter's two edit distances. A cell holds its cost plus that of leaving out all the rows
 * below it. Leaving out a row is then free, and cells stay so small that sums need not saturate.
 * No phone is left out after the last row. */

/* In a pass, a cell also holds a gap for each column still to come, so leaving out a phone is free
 * too. That leaves four instructions a cell, and two without gaps. */
static ALWAYS_INLINE TARGET void sieve_lanes(
    const sieve_job *job, int first_lane, const int rows, const int gapped)
{
    const uint8_t *tape = job->tape + first_lane;
    const uintptr_t ahead = job->blocks * FILTER_BLOCK * FILTER_LANES; /* to the next job's tape */
    vec cells[FILTER_MOST_ROWS], tables[FILTER_MOST_ROWS];
    vec to_come[SIEVE_PASS + 1], tops[SIEVE_PASS + 1], toll = splat8(0);
    const vec lesser_toll = min8(splat8(job->edits.start_toll), splat8(job->edits.end_toll));

    for (int column = 0; column <= SIEVE_PASS; column++) {
        to_come[column] = splat8(gapped * (SIEVE_PASS - column) * job->edits.gap);
        tops[column] = add8(to_come[column], splat8(job->edits.worst));
    }
    for (int row = 0; row < rows; row++) {
        cells[row] = load(job->cells + row * FILTER_LANES + first_lane);
        tables[row] = load_table(job->costs + row * FILTER_CLASSES);
    }
    for (ptrdiff_t block = 0; block < job->blocks; block++) {
        vec least = splat8(0xFF);
        for (int pass = 0; pass < FILTER_BLOCK / SIEVE_PASS; pass++) {
            for (int row = 0; row < rows - 1; row++)
                cells[row] = add8(cells[row], to_come[0]);
            for (int column = 1; column <= SIEVE_PASS; column++, tape += FILTER_LANES) {
                const vec codes = load(tape);
                PREFETCH((uintptr_t)tape + ahead);
                vec diagonal = add8(tops[column - 1], toll);
                toll = min8(and_bits(codes, splat8(FILTER_MID_WORD)), lesser_toll);
                vec above = add8(tops[column], toll);
                for (int row = 0; row < rows; row++) {
                    const vec left = cells[row];
                    diagonal = add8(diagonal, look_up(tables[row], codes));
                    if (gapped && row < rows - 1)
                        diagonal = min8(diagonal, left);
                    cells[row] = above = gapped ? min8(diagonal, above) : diagonal;
                    diagonal = left;
                }
                least = min8(least, sub8(add8(above, toll), to_come[column]));
            }
        }
        store(job->minima + block * FILTER_LANES + first_lane, least);
    }
    for (int row = 0; row < rows; row++)
        store(job->cells + row * FILTER_LANES + first_lane, cells[row]);
}

/* A loop for each number of rows keeps the cells in registers. */
static TARGET void sieve(const sieve_job *job)
{
#define WITH(rows) \
    case rows: job->gapped ? sieve_lanes(job, lane, rows, 1) : sieve_lanes(job, lane, rows, 0); break;
    for (int lane = 0; lane < FILTER_LANES; lane += sizeof(vec))
#ifdef NO_REGISTERS
        sieve_lanes(job, lane, (int)job->edits.rows, job->gapped);
#else
        switch (job->edits.rows) {
            WITH(1) WITH(2) WITH(3) WITH(4) WITH(5) WITH(6)
            WITH(7) WITH(8) WITH(9) WITH(10) WITH(11) WITH(FILTER_MOST_ROWS)
        }
#endif
#undef WITH
}

static TARGET void grade_lanes(const grade_job *job, ptrdiff_t first_lane)
{
    enum { MEMBERS = FILTER_CODES / FILTER_CLASSES };
    const vec gap = splat8(job->edits.gap), worst = splat8(job->edits.worst);
    const vec start_toll = splat8(job->edits.start_toll), end_toll = splat8(job->edits.end_toll);
    const ptrdiff_t rows = job->edits.rows;
    vec cells[FILTER_MOST_ROWS], top = add8(worst, start_toll), least = splat8(0xFF);

    for (ptrdiff_t row = 0; row < rows; row++)
        cells[row] = top;
    for (int column = 0; column < GRADE_LEAD_IN + FILTER_BLOCK; column++) {
        const vec phones = load(job->phones + column * FILTER_LANES + first_lane);
        const vec codes = and_bits(phones, splat8(FILTER_CODES - 1));
        const vec mid_word = and_bits(phones, splat8(FILTER_MID_WORD));
        vec indices[MEMBERS], diagonal = top, above;
        /* Adding 0x70 sets bit 7 of all codes but those in one sixteen of a row's costs. */
        for (int member = 0; member < MEMBERS; member++)
            indices[member] = add8(xor_bits(codes, splat8(member * FILTER_CLASSES)), splat8(0x70));
        above = top = add8(worst, min8(mid_word, start_toll));
        for (ptrdiff_t row = 0; row < rows; row++) {
            const uint8_t *costs = job->costs + row * FILTER_CODES;
            const vec left = cells[row];
            for (int member = 0; member < MEMBERS; member++, costs += FILTER_CLASSES)
                diagonal = add8(diagonal, look_up(load_table(costs), indices[member]));
            if (row < rows - 1)
                diagonal = min8(diagonal, add8(left, gap));
            cells[row] = above = min8(diagonal, above);
            diagonal = left;
        }
        least = min8(least, add8(above, min8(mid_word, end_toll)));
        if (column % FILTER_SLOT == FILTER_SLOT - 1) {
            const int slot = column / FILTER_SLOT - GRADE_LEAD_IN / FILTER_SLOT;
            if (slot >= 0)
                store(job->minima + slot * FILTER_LANES + first_lane, least);
            least = splat8(0xFF);
        }
    }
}

static TARGET void grade(const grade_job *job)
{
    for (ptrdiff_t lane = 0; lane < FILTER_LANES; lane += sizeof(vec))
        grade_lanes(job, lane);
}
