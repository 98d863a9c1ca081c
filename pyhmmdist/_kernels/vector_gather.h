/* gather_rows for real vectors: load eight rows for each lane, then transpose them.
 *
 * Interleaving works within 128 bits at every width, so one 8 x 8 transpose serves all. It needs
 * load_lanes, which takes its n-th 128 bits from lane 8n, and zip_low16 and zip_high16.
 */

#define raise_low16(values) zip_low16(splat16(0), values)
#define raise_high16(values) zip_high16(splat16(0), values)

static inline TARGET void interleave(const vec *in, vec *out)
{
    out[0] = zip_low16(in[0], in[4]);
    out[1] = zip_high16(in[0], in[4]);
    out[2] = zip_low16(in[1], in[5]);
    out[3] = zip_high16(in[1], in[5]);
    out[4] = zip_low16(in[2], in[6]);
    out[5] = zip_high16(in[2], in[6]);
    out[6] = zip_low16(in[3], in[7]);
    out[7] = zip_high16(in[3], in[7]);
}

static inline TARGET void gather_rows(
    const uint16_t *profile, ptrdiff_t width, const uint32_t *offsets, vec *costs)
{
    for (ptrdiff_t row = 0; row < width; row += SCAN_ROW_GROUP) {
        const uint16_t *rows = profile + row;
        vec a[8] = {
            load_lanes(rows, offsets + 0), load_lanes(rows, offsets + 1),
            load_lanes(rows, offsets + 2), load_lanes(rows, offsets + 3),
            load_lanes(rows, offsets + 4), load_lanes(rows, offsets + 5),
            load_lanes(rows, offsets + 6), load_lanes(rows, offsets + 7),
        };
        vec b[8];
        interleave(a, b);
        interleave(b, a);
        interleave(a, costs + row);
    }
}
