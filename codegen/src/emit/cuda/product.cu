// Multiplies each line of `from` by a square matrix that is stored by rows, into the same line of `to`. A block takes
// ROWS rows of LINES lines, DEPTH columns at a time. A lane takes two of those rows, and a warp EACH of those lines.
constexpr int DEPTH = LINES, EACH = LINES / (THREADS / 32);
static_assert(ROWS == 64, "a warp takes all the rows");

extern "C" __global__ void __launch_bounds__(THREADS, 1) multiply_lines(
    const real* __restrict__ from, const Lines lines, real* __restrict__ to, const Lines results,
    const real* __restrict__ matrix)
{
    // One more entry in each row keeps a column out of one bank.
    __shared__ real entries[ROWS][DEPTH + 1], values[LINES][DEPTH + 1];
    const int points = lines.points, row_tiles = (points + ROWS - 1) / ROWS;
    const int first_row = blockIdx.x % row_tiles * ROWS, first_line = blockIdx.x / row_tiles * LINES;
    const int lane = threadIdx.x % 32, own = threadIdx.x / 32 * EACH;
    const Lines rows{1, points, 0, points, points, 1};

    // A tile at the edge is not filled whole.
    for (int n = threadIdx.x; n < ROWS * DEPTH; n += THREADS) entries[n / DEPTH][n % DEPTH] = 0;
    for (int n = threadIdx.x; n < LINES * DEPTH; n += THREADS) values[n / DEPTH][n % DEPTH] = 0;
    __syncthreads();

    real sums[EACH][2] = {};
    for (int first = 0; first < points; first += DEPTH) {
        rows.load_tile(matrix, first_row, ROWS, first, DEPTH, [&](int row, int n) -> real& { return entries[row][n]; });
        lines.load_tile(from, first_line, LINES, first, DEPTH, [&](int line, int n) -> real& { return values[line][n]; });
        __syncthreads();
        const int depth = first_line + own < lines.count() ? min(DEPTH, points - first) : 0;
        for (int n = 0; n < depth; n++) {
#pragma unroll
            for (int k = 0; k < 2 * EACH; k++) sums[k / 2][k % 2] += entries[lane + k % 2 * 32][n] * values[own + k / 2][n];
        }
        __syncthreads();
    }

#pragma unroll
    for (int k = 0; k < 2 * EACH; k++) entries[lane + k % 2 * 32][own + k / 2] = sums[k / 2][k % 2];
    __syncthreads();
    results.each_in_tile(first_line, LINES, first_row, ROWS,
                         [&](int line, int row, long long at) { to[at] = entries[row][line]; });
}
