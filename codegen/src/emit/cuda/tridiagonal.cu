// The PARTS numbers of a point share their matrix: they are one real number, or one complex one.
struct alignas(PARTS * sizeof(real)) Number {
    real part[PARTS];
};

__device__ inline Number operator*(real factor, Number x)
{
    for (int k = 0; k < PARTS; k++) x.part[k] *= factor;
    return x;
}

__device__ inline Number operator+(Number x, const Number& y)
{
    for (int k = 0; k < PARTS; k++) x.part[k] += y.part[k];
    return x;
}

// A row of a system: (excess + before + after) x[n] - before x[n - 1] - after x[n + 1] = rhs. Its diagonal is kept as
// the excess over its couplings, so elimination never subtracts. A tiny shift is then not lost, and the last pivot is
// exactly zero for the singular mode, whose last point is pinned.
struct Row {
    real before, excess;
    Number rhs;
};

// The Thomas algorithm on the rows from `first` to before `end`, between two known points.
template <class RowAt, class After, class Value, class Ratio>
__device__ inline void thomas(int first, int end, Number x, Number beyond, RowAt row_at, After after, Value value, Ratio ratio)
{
    real carried = 0;
    for (int n = first; n < end; n++) {
        const Row row = row_at(n);
        const real excess = row.excess + (n == first ? row.before : carried), pivot = excess + after(n);
        const real inverse = pivot == 0 ? real(0.0) : real(1.0) / pivot, share = after(n) * inverse;
        x = inverse * (row.before * x + row.rhs);
        carried = share * excess;
        value(n) = x, ratio(n) = share;
    }
    for (int n = end - 1; n >= first; n--) value(n) = beyond = ratio(n) * beyond + value(n);
}

// One line. Point `n` has the width `widths[n]`, and is tied to the point or side before it by `couplings[n]`.
struct Line {
    Number* values;
    real* ratios;
    long long step, ratio_step;
    const real *widths, *couplings;
    real diagonal, scale;

    __device__ Row row(int n) const
    {
        return {couplings[n], diagonal * widths[n], scale * widths[n] * values[n * step]};
    }

    __device__ void solve(int first, int end, Number before, Number beyond) const
    {
        thomas(first, end, before, beyond, [&](int n) { return row(n); }, [&](int n) { return couplings[n + 1]; },
               [&](int n) -> Number& { return values[n * step]; }, [&](int n) -> real& { return ratios[n * ratio_step]; });
    }

    // Eliminates the points from `first` to before `last`. Gives what is left of the row `last`, which is now tied
    // to the point before `first`, and puts what that point's row gains in `gain`.
    __device__ Row condense(int first, int last, Row& gain) const
    {
        Row left = row(first);
        for (int n = first + 1; n <= last; n++) {
            const Row next = row(n);
            const real inverse = real(1.0) / (left.before + left.excess + next.before);
            const real back = left.before * inverse, on = next.before * inverse;
            gain = {0, gain.excess + back * left.excess, gain.rhs + back * left.rhs};
            left = {on * left.before, next.excess + on * left.excess, next.rhs + on * left.rhs};
        }
        return left;
    }
};

// The partition method (Wang 1981). The threads along y take a piece of their line each, and condense it to its last
// point. One of them solves for those points, and then each solves for the rest of its piece.
__device__ inline void solve_in_pieces(const Line& line, int points, bool exists, Row* rows)
{
    if (blockDim.y == 1) {
        if (exists) line.solve(0, points, {}, {});
        return;
    }
    // An odd length keeps the pieces out of one another's banks.
    const int length = (points + blockDim.y - 1) / blockDim.y | 1, pieces = (points + length - 1) / length;
    const int piece = threadIdx.y, first = piece * length, last = min(first + length, points) - 1;
    const auto end_of = [&](int piece) -> Row& { return rows[piece * blockDim.x + threadIdx.x]; };
    exists &= piece < pieces;

    Row gain = {};
    if (exists) end_of(piece) = line.condense(first, last, gain);
    __syncthreads();
    if (exists && piece > 0) {
        Row& row = end_of(piece - 1);
        row.excess += gain.excess, row.rhs = row.rhs + gain.rhs;
    }
    __syncthreads();
    if (exists && piece == 0) {
        thomas(0, pieces, {}, {}, end_of, [&](int k) { return k + 1 < pieces ? end_of(k + 1).before : line.couplings[points]; },
               [&](int k) -> Number& { return end_of(k).rhs; }, [&](int k) -> real& { return end_of(k).excess; });
    }
    __syncthreads();
    if (exists) {
        line.solve(first, last, piece > 0 ? end_of(piece - 1).rhs : Number{}, end_of(piece).rhs);
        line.values[last * line.step] = end_of(piece).rhs;
    }
}

extern __shared__ Row shared_rows[];

// Solves (shift + eigenvalue - second difference) x = scale * rhs in place, along each line. The threads along x take
// a line each. If `pitch` is not zero, the block's lines are first copied to shared memory, with their points that far
// apart. Otherwise they stay where they are, and need room at `ratios`.
extern "C" __global__ void __launch_bounds__(THREADS, 1) SOLVE(
    Number* __restrict__ data, real* __restrict__ ratios, const Lines lines,
    const real* __restrict__ eigenvalues_across, const real* __restrict__ eigenvalues_down,
    const real* __restrict__ widths, const real* __restrict__ couplings, const real shift, const real scale, const int pitch)
{
    const int points = lines.points, threads = blockDim.x * blockDim.y, first_line = blockIdx.x * blockDim.x;
    const bool exists = first_line + threadIdx.x < lines.count();
    const int line = exists ? first_line + threadIdx.x : first_line;
    const real diagonal = shift + eigenvalues_across[line % lines.across] + eigenvalues_down[line / lines.across];
    if (pitch == 0) {
        const Line own{data + lines.start(line), ratios + line, lines.step, lines.count(), widths, couplings, diagonal, scale};
        return solve_in_pieces(own, points, exists, shared_rows);
    }

    Number* const tile = reinterpret_cast<Number*>(shared_rows + threads);
    real* const tile_of_ratios = reinterpret_cast<real*>(tile + points * pitch);
    real *const near_widths = tile_of_ratios + points * pitch, *const near_couplings = near_widths + points;
    lines.each_in_tile(first_line, blockDim.x, 0, points, [&](int l, int n, long long at) { tile[n * pitch + l] = data[at]; });
    for (int n = threadIdx.x + blockDim.x * threadIdx.y; n <= points; n += threads) {
        near_couplings[n] = couplings[n];
        if (n < points) near_widths[n] = widths[n];
    }
    __syncthreads();
    const Line own{tile + threadIdx.x, tile_of_ratios + threadIdx.x, pitch, pitch, near_widths, near_couplings, diagonal, scale};
    solve_in_pieces(own, points, exists, shared_rows);
    __syncthreads();
    lines.each_in_tile(first_line, blockDim.x, 0, points, [&](int l, int n, long long at) { data[at] = tile[n * pitch + l]; });
}
