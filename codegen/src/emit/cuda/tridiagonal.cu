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
    real before, after, excess;
    Number rhs;

    // The row divided by its diagonal.
    __device__ Row normalised() const
    {
        const real pivot = excess + before + after, inverse = pivot == 0 ? real(0.0) : real(1.0) / pivot;
        return {inverse * before, inverse * after, inverse * excess, inverse * rhs};
    }

    // These eliminate a neighbour, given its normalised row.
    __device__ void absorb_before(const Row& gone)
    {
        excess += before * gone.excess, rhs = rhs + before * gone.rhs, before *= gone.before;
    }

    __device__ void absorb_after(const Row& gone)
    {
        excess += after * gone.excess, rhs = rhs + after * gone.rhs, after *= gone.after;
    }
};

// One line, whose points are loaded a BATCH at a time. Point `n` has the width `widths[n]`, and is tied to the point or
// side before it by `couplings[2 n]`, and to that after it by `couplings[2 n + 1]`.
template <class Index, int BATCH> struct Line {
    Number* values;
    real* ratios;
    Index step, ratio_step;
    const real *widths, *couplings;
    real diagonal, scale;

    // Calls `use(n, row)` for the points from `first` to before `end`.
    template <class Use> __device__ void each_row(int first, int end, Use use) const
    {
        struct Given {
            real width, before, after;
            Number value;
        };
        const auto load = [&](int n) { return Given{widths[n], couplings[2 * n], couplings[2 * n + 1], values[n * step]}; };
        in_batches<BATCH>(first, end, 1, load, [&](int n, const Given& given) {
            use(n, Row{given.before, given.after, diagonal * given.width, scale * given.width * given.value});
        });
    }

    // The Thomas algorithm on the points from `first` to before `end`, between two that are known.
    __device__ void solve(int first, int end, Number before, Number beyond) const
    {
        // The excess of the row before, once normalised. That of a known point is 1.
        real excess_before = 1;
        each_row(first, end, [&](int n, Row own) {
            own.excess += own.before * excess_before, own.rhs = own.rhs + own.before * before, own.before = 0;
            own = own.normalised();
            values[n * step] = before = own.rhs, ratios[n * ratio_step] = own.after, excess_before = own.excess;
        });
        const auto load = [&](int n) { return Row{0, ratios[n * ratio_step], 0, values[n * step]}; };
        in_batches<BATCH>(end - 1, first - 1, -1, load,
                          [&](int n, const Row& row) { values[n * step] = beyond = row.rhs + row.after * beyond; });
    }

    // Eliminates the points from `first` to before `last`, and gives what is left of the row `last`. `fill_in` gets the
    // normalised row of `first`, in terms of `last` and the point before `first`.
    __device__ Row condense(int first, int last, Row& fill_in) const
    {
        Row left = {};
        fill_in = {0, 1};
        each_row(first, first + 1, [&](int, const Row& row) { left = row; });
        each_row(first + 1, last + 1, [&](int, const Row& row) {
            const Row gone = left.normalised();
            left = row;
            left.absorb_before(gone), fill_in.absorb_after(gone);
        });
        return left;
    }
};

extern __shared__ Number shared_numbers[];

// A row for each thread of the block, at the start of shared memory. An array for each member avoids bank conflicts.
struct SharedRows {
    const int threads = blockDim.x * blockDim.y;

    __device__ Number& rhs(int place) const { return shared_numbers[place * blockDim.x + threadIdx.x]; }
    __device__ real* members(int place) const { return shared_numbers[threads].part + place * blockDim.x + threadIdx.x; }
    __device__ Number* end() const { return shared_numbers + threads + 3 * threads / PARTS; }

    __device__ Row get(int place) const
    {
        const real* const at = members(place);
        return {at[0], at[threads], at[2 * threads], rhs(place)};
    }

    __device__ void set(int place, const Row& row) const
    {
        real* const at = members(place);
        at[0] = row.before, at[threads] = row.after, at[2 * threads] = row.excess, rhs(place) = row.rhs;
    }
};

// Cyclic reduction of `count` rows, one for each thread along y that `has_row`. Their places count from the end of the
// line, so that its last point is the last to remain. Leaves each solution as the `rhs` of its shared row.
__device__ inline void reduce_cyclically(Row row, int place, int count, bool has_row)
{
    const SharedRows shared;
    int gap = 1;
    for (; gap < count; gap *= 2) {
        if (has_row && (place & (2 * gap - 1)) == gap) shared.set(place, row = row.normalised());
        __syncthreads();
        if (has_row && (place & (2 * gap - 1)) == 0) {
            if (place + gap < count) row.absorb_before(shared.get(place + gap));
            if (place > 0) row.absorb_after(shared.get(place - gap));
        }
    }
    if (has_row && place == 0) shared.rhs(0) = row.normalised().rhs;
    for (gap /= 2; gap > 0; gap /= 2) {
        __syncthreads();
        if (has_row && (place & (2 * gap - 1)) == gap) {
            if (place + gap < count) row.rhs = row.rhs + row.before * shared.rhs(place + gap);
            shared.rhs(place) = row.rhs + row.after * shared.rhs(place - gap);
        }
    }
    __syncthreads();
}

// The partition method (Wang 1981). The threads along y take a piece of their line each, and condense it to its last
// point. Together they solve for those points, and then each solves for the rest of its piece.
template <class Line> __device__ inline void solve_in_pieces(const Line& line, int points, bool exists)
{
    if (blockDim.y == 1) {
        if (exists) line.solve(0, points, {}, {});
        return;
    }
    // An odd length keeps the pieces out of one another's banks.
    const int length = (points + blockDim.y - 1) / blockDim.y | 1, pieces = (points + length - 1) / length;
    const int first = threadIdx.y * length, last = min(first + length, points) - 1, place = pieces - 1 - threadIdx.y;
    const SharedRows shared;
    exists &= place >= 0;

    Row row = {}, fill_in = {};
    if (exists) row = line.condense(first, last, fill_in), shared.set(place, fill_in);
    __syncthreads();
    if (exists && place > 0) row.absorb_after(shared.get(place - 1));
    __syncthreads();
    reduce_cyclically(row, place, pieces, exists);
    if (exists) {
        line.solve(first, last, first > 0 ? shared.rhs(place + 1) : Number{}, shared.rhs(place));
        line.values[last * line.step] = shared.rhs(place);
    }
}

// Solves (shift + eigenvalue - second difference) x = scale * rhs in place, along each line. The threads along x take
// a line each. If `pitch` is not zero, the block's lines are first copied to shared memory, with their points that far
// apart. Otherwise they stay where they are, and need room at `ratios`.
__device__ __forceinline__ void solve_lines(
    Number* __restrict__ data, real* __restrict__ ratios, const Lines lines,
    const real* __restrict__ eigenvalues_across, const real* __restrict__ eigenvalues_down,
    const real* __restrict__ widths, const real* __restrict__ couplings, const real shift, const real scale, const int pitch)
{
    const int points = lines.points, threads = blockDim.x * blockDim.y, first_line = blockIdx.x * blockDim.x;
    const bool exists = first_line + threadIdx.x < lines.count();
    const int line = exists ? first_line + threadIdx.x : first_line;
    const real diagonal = shift + eigenvalues_across[line % lines.across] + eigenvalues_down[line / lines.across];
    if (pitch == 0) {
        // A larger batch spills registers.
        const Line<long long, 5> own{data + lines.start(line), ratios + line, lines.step, lines.count(),
                                     widths, couplings, diagonal, scale};
        return solve_in_pieces(own, points, exists);
    }

    Number* const tile = SharedRows().end();
    real* const tile_of_ratios = reinterpret_cast<real*>(tile + points * pitch);
    real *const near_widths = tile_of_ratios + points * pitch, *const near_couplings = near_widths + points;
    lines.load_tile(data, first_line, blockDim.x, 0, points, [&](int l, int n) -> Number& { return tile[n * pitch + l]; });
    for (int n = threadIdx.x + blockDim.x * threadIdx.y; n < 2 * points; n += threads) {
        near_couplings[n] = couplings[n];
        if (n < points) near_widths[n] = widths[n];
    }
    __syncthreads();
    const Line<int, 1> own{tile + threadIdx.x, tile_of_ratios + threadIdx.x, pitch, pitch,
                           near_widths, near_couplings, diagonal, scale};
    solve_in_pieces(own, points, exists);
    __syncthreads();
    lines.each_in_tile(first_line, blockDim.x, 0, points,
                       [&](int l, int n, long long at) { data[at] = tile[n * pitch + l]; });
}

// Each row of blocks along y solves the lines of one field.
struct Job {
    Number* data;
    real* ratios;
    Lines lines;
    const real *eigenvalues_across, *eigenvalues_down, *widths, *couplings;
    real shift, scale;
    int pitch;
};

struct Jobs {
    Job each[JOBS];
};

extern "C" __global__ void __launch_bounds__(THREADS, 1) SOLVE(const Jobs jobs)
{
    const Job& job = jobs.each[blockIdx.y];
    if (blockIdx.x * blockDim.x >= job.lines.count()) return;
    solve_lines(job.data, job.ratios, job.lines, job.eigenvalues_across, job.eigenvalues_down, job.widths, job.couplings,
                job.shift, job.scale, job.pitch);
}
