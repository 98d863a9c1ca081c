/* Plain loops for the compiler to vectorise. The includer defines SINGLE, NAME and TARGET.
 *
 * exp and log are written out because calls to the C library do not vectorise, and NumPy's
 * float64 versions are slow without AVX-512.
 */
#if SINGLE
#define real float
#define bits uint32_t
#define table float_loops
#define FRACTION_BITS 23
#define EXPONENT_BIAS 127
#else
#define real double
#define bits uint64_t
#define table double_loops
#define FRACTION_BITS 52
#define EXPONENT_BIAS 1023
#endif
#define UNIT ((bits)1 << FRACTION_BITS)
#define OVER(divisor) ((real)(1.0 / (divisor)))

static inline TARGET bits NAME(to_bits)(real value)
{
    bits pattern;
    memcpy(&pattern, &value, sizeof pattern);
    return pattern;
}

static inline TARGET real NAME(from_bits)(bits pattern)
{
    real value;
    memcpy(&value, &pattern, sizeof value);
    return value;
}

/* exp(x) = 2^n exp(r) with |r| <= log(2) / 2, for x whose result is a normal number. */
static inline TARGET real NAME(exp)(real x)
{
    const real rounder = (real)(UNIT + UNIT / 2); /* Adding it leaves n in the lowest bits. */
    const real shifted = x * (real)1.4426950408889634 + rounder, n = shifted - rounder;
    /* log 2 in two parts, so that the first product is exact. */
    const real r = x - n * (real)0.693359375 + n * (real)2.1219444005469058e-4;
    const real r2 = r * r, r4 = r2 * r2;
    real tail = OVER(24) + r * OVER(120) + r2 * (OVER(720) + r * OVER(5040));
    if (!SINGLE)
        tail += r4 * (OVER(40320) + r * OVER(362880) + r2 * (OVER(3628800) + r * OVER(39916800)));
    const real series = 1 + r + r2 * (OVER(2) + r * OVER(6)) + r4 * tail;
    return NAME(from_bits)(NAME(to_bits)(series) + (NAME(to_bits)(shifted) << FRACTION_BITS));
}

/* log(2^n m) = n log 2 + 2 atanh((m - 1) / (m + 1)) with m near 1, for positive normal x. */
static inline TARGET real NAME(log)(real x)
{
    const bits least = NAME(to_bits)((real)0.7071067811865476);
    const bits raised = NAME(to_bits)(x) + (NAME(to_bits)(1) - least);
    const real n = NAME(from_bits)(raised >> FRACTION_BITS | NAME(to_bits)((real)UNIT))
                   - (real)(UNIT + EXPONENT_BIAS);
    const real m = NAME(from_bits)((raised & (UNIT - 1)) + least);
    const real s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    real tail = OVER(9);
    if (!SINGLE)
        tail += s2 * OVER(11) + s4 * (OVER(13) + s2 * OVER(15)) + s8 * OVER(17);
    const real series = 1 + s2 * OVER(3) + s4 * (OVER(5) + s2 * OVER(7)) + s8 * tail;
    return n * (real)0.6931471805599453 + 2 * s * series;
}

static TARGET void NAME(exp_below_peaks)(real *restrict values, real *restrict peaks,
                                         ptrdiff_t rows, ptrdiff_t columns, real lowest)
{
    memcpy(peaks, values, (size_t)columns * sizeof(real));
    for (real *row = values + columns; row < values + rows * columns; row += columns)
        for (ptrdiff_t i = 0; i < columns; i++)
            peaks[i] = row[i] > peaks[i] ? row[i] : peaks[i];
    for (real *row = values; row < values + rows * columns; row += columns)
        for (ptrdiff_t i = 0; i < columns; i++) {
            const real below = row[i] - peaks[i];
            row[i] = NAME(exp)(below > lowest ? below : lowest);
        }
}

static TARGET void NAME(log_above_peaks)(real *restrict values, const real *restrict peaks,
                                         ptrdiff_t rows, ptrdiff_t columns)
{
    for (real *row = values; row < values + rows * columns; row += columns)
        for (ptrdiff_t i = 0; i < columns; i++)
            row[i] = NAME(log)(row[i]) + peaks[i];
}

/* One logarithm serves all dimensions. Each factor is at least 1, so the product can only
 * overflow, and that is reported as NaN. */
static TARGET void NAME(overlaps)(const real *restrict row, const real *restrict tile,
                                  ptrdiff_t size, real *restrict out)
{
    real separation[GAUSSIAN_LANES], mismatch[GAUSSIAN_LANES];
    for (int i = 0; i < GAUSSIAN_LANES; i++)
        separation[i] = 0, mismatch[i] = 1;
    for (; size > 0; size--, row += 3, tile += 3 * GAUSSIAN_LANES)
        for (int i = 0; i < GAUSSIAN_LANES; i++) {
            const real gap = row[0] - tile[i], total = row[1] + tile[GAUSSIAN_LANES + i];
            separation[i] += gap * gap / total;
            mismatch[i] *= total * row[2] * tile[2 * GAUSSIAN_LANES + i];
        }
    for (int i = 0; i < GAUSSIAN_LANES; i++)
        out[i] = 0 * mismatch[i] - separation[i] / 2 - NAME(log)(mismatch[i]);
}

static TARGET void NAME(sigma_points)(const real *restrict centres, const real *restrict steps,
                                      const real *restrict at_centres, ptrdiff_t count,
                                      const real *restrict mean, const real *restrict precision,
                                      ptrdiff_t size, real *restrict out)
{
    for (ptrdiff_t a = 0; a < count; a++, centres += size, steps += size, out += 2 * size)
        for (ptrdiff_t d = 0; d < size; d++) {
            const real pull = precision[d] * steps[d];
            const real middle = at_centres[a] - pull * steps[d] / 2;
            const real slope = pull * (centres[d] - mean[d]);
            out[d] = middle - slope;
            out[size + d] = middle + slope;
        }
}

static const table NAME(loops) = {
    NAME(exp_below_peaks), NAME(log_above_peaks), NAME(overlaps), NAME(sigma_points)};

#undef real
#undef bits
#undef table
#undef FRACTION_BITS
#undef EXPONENT_BIAS
#undef UNIT
#undef OVER
#undef SINGLE
#undef NAME
