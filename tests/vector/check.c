/* Compare one level's loops with the portable ones on random jobs, without Python, so that the
 * check can run under an emulator. `make check-vectors` builds it with CHECKED set. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vector.h"

enum { ROUNDS = 200, BLOCKS = 5, STATES = 50, WIDTH = 40 };

extern const vector_level vector_plain, CHECKED;

#define FILL(array, below) \
    for (size_t i = 0; i < sizeof array / sizeof *array; i++) array[i] = rand() % (below)

/* A random pattern: each row has a link from the row above, and one from the end of a chain. */
static void link_rows(int rows, int32_t *offsets, int32_t *sources, int32_t *stops)
{
    for (int row = 0, chains = 0; row <= rows; row++) {
        if (row == rows || (row && rand() % 3 == 0))
            stops[chains++] = row;
        offsets[row + 1] = offsets[row] + 2;
        sources[2 * row] = row;
        sources[2 * row + 1] = chains ? stops[rand() % chains] : 0;
    }
}

static int scans_agree(void)
{
    static uint16_t profile[STATES * WIDTH], link_costs[2 * WIDTH + 2];
    static uint16_t starts[BLOCKS * SCAN_BLOCK * SCAN_LANES], ends[sizeof starts / 2];
    static uint16_t states[sizeof starts / 2], lanes[2][sizeof starts / 2];
    static int32_t offsets[WIDTH + 2], sources[2 * WIDTH + 2], stops[WIDTH];
    static uint16_t minima[2][BLOCKS * SCAN_LANES];
    static _Alignas(VECTOR_BYTES) char scratch[SCAN_SCRATCH * (WIDTH + 1) * VECTOR_BYTES];
    const int rows = 1 + rand() % WIDTH, most_cost = rand() % 2 ? 500 : 20000;
    FILL(profile, most_cost);
    FILL(starts, 300);
    FILL(ends, 300);
    FILL(states, STATES);
    FILL(link_costs, 100);
    link_rows(rows, offsets, sources, stops);
    vector_plain.to_lanes(states, (BLOCKS - 1) * SCAN_BLOCK, BLOCKS, lanes[0]);
    CHECKED.to_lanes(states, (BLOCKS - 1) * SCAN_BLOCK, BLOCKS, lanes[1]);
    scan_job job = {profile, WIDTH, rows, offsets, sources, link_costs, stops, 90,
                    lanes[0], starts, ends, BLOCKS, scratch, minima[0]};
    vector_plain.scan(&job);
    job.minima = minima[1];
    CHECKED.scan(&job);
    return !memcmp(lanes[0], lanes[1], sizeof lanes[0])
           && !memcmp(minima[0], minima[1], sizeof minima[0]);
}

static int arcs_agree(void)
{
    enum { ARCS = VECTOR_BYTES / 2, LONGEST = 7, NODES = 12 };
    static uint16_t profile[STATES * WIDTH], link_costs[2 * WIDTH + 2];
    static int32_t offsets[WIDTH + 2], sources[2 * WIDTH + 2], stops[WIDTH], states[ARCS * LONGEST];
    static uint8_t marks[ARCS * LONGEST];
    static struct {
        uint32_t cells[NODES * WIDTH];
        lane_arc arcs[ARCS];
    } results[2];
    static _Alignas(VECTOR_BYTES) char scratch[ARCS_SCRATCH * (WIDTH + 1) * VECTOR_BYTES];
    const vector_level *const levels[2] = {&vector_plain, &CHECKED};
    const int rows = 1 + rand() % WIDTH, count = 1 + rand() % ARCS;
    const int most_cost = rand() % 2 ? 500 : 20000;
    FILL(profile, most_cost);
    FILL(link_costs, 100);
    FILL(states, STATES);
    FILL(marks, 4);
    FILL(results[0].cells, RAND_MAX);
    link_rows(rows, offsets, sources, stops);
    for (int arc = 0; arc < count; arc++) {
        const int source = rand() % (NODES / 2), target = NODES / 2 + rand() % (NODES / 2);
        results[0].arcs[arc] = (lane_arc){arc * LONGEST, LONGEST - arc * LONGEST / count,
                                          source * rows, target * rows, arc * LONGEST,
                                          rand() % 300, rand() % 300, 0, 0};
    }
    results[1] = results[0];
    /* Levels differ in their number of lanes, so each takes the same arcs a few at a time. */
    for (int n = 0; n < 2; n++)
        for (int first = 0, lanes = levels[n]->arc_lanes; first < count; first += lanes)
            levels[n]->pass_arcs(&(arcs_job){
                profile, WIDTH, rows, offsets, sources, link_costs, stops, 90, 200, states, marks,
                results[n].cells, scratch, results[n].arcs + first,
                count - first < lanes ? count - first : lanes});
    return !memcmp(&results[0], &results[1], sizeof results[0]);
}

static int filters_agree(void)
{
    static uint8_t costs[FILTER_MOST_ROWS * FILTER_CODES], tape[BLOCKS * FILTER_BLOCK * FILTER_LANES];
    static struct {
        uint8_t cells[FILTER_MOST_ROWS * FILTER_LANES], bounds[BLOCKS * FILTER_LANES];
        uint8_t grades[FILTER_BLOCK / FILTER_SLOT * FILTER_LANES];
    } results[2];
    const vector_level *const levels[2] = {&vector_plain, &CHECKED};
    const filter_edits edits = {1 + rand() % FILTER_MOST_ROWS, 1 + rand() % 14, 168, 9, 6};
    const int gapped = rand() % 2;
    FILL(costs, 14);
    for (size_t i = 0; i < sizeof costs; i++)
        costs[i] -= 13;
    FILL(tape, 2 * FILTER_MID_WORD);
    for (int n = 0; n < 2; n++) {
        memset(results[n].cells, edits.worst, sizeof results[n].cells);
        levels[n]->sieve(
            &(sieve_job){edits, gapped, costs, tape, BLOCKS, results[n].cells, results[n].bounds});
        levels[n]->grade(&(grade_job){edits, costs, tape, results[n].grades});
    }
    return !memcmp(&results[0], &results[1], sizeof results[0]);
}

static int fits_agree(void)
{
    static uint8_t codes[BLOCKS * STRING_LONGEST * STRING_LANES], lengths[BLOCKS];
    static int8_t skips[STRING_CODES], costs[2][BLOCKS * STRING_LANES];
    static text_row text[WIDTH];
    FILL(codes, STRING_CODES);
    FILL(lengths, STRING_LONGEST + 1);
    FILL(skips, 12);
    for (int row = 0; row < WIDTH; row++) {
        for (int code = 0; code < STRING_CODES; code++)
            text[row].pairs[code] = rand() % 40 - 20;
        text[row].skip = rand() % 12, text[row].start = rand() % 9, text[row].end = rand() % 9;
    }
    strings_job job = {text, 1 + rand() % WIDTH, skips, codes, lengths, BLOCKS, costs[0]};
    vector_plain.fit_strings(&job);
    job.costs = costs[1];
    CHECKED.fit_strings(&job);
    return !memcmp(costs[0], costs[1], sizeof costs[0]);
}

int main(void)
{
    int failures = 0;
    for (int round = 0; round < ROUNDS; round++)
        failures += !scans_agree() + !arcs_agree() + !filters_agree() + !fits_agree();
    printf("level %s: %d of %d jobs differ\n", CHECKED.name, failures, 4 * ROUNDS);
    return failures != 0;
}
