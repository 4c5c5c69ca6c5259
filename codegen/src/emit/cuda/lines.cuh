// Calls `use(n, load(n))` for every `gap`th `n` from `first` on, until `end`. The loads of a BATCH are under way together.
template <int BATCH, class Load, class Use>
__device__ inline void in_batches(int first, int end, int gap, Load load, Use use)
{
    const auto is_within = [&](int n) { return gap > 0 ? n < end : n > end; };
#pragma unroll 1
    for (; is_within(first + (BATCH - 1) * gap); first += BATCH * gap) {
        decltype(load(0)) loaded[BATCH];
#pragma unroll
        for (int k = 0; k < BATCH; k++) loaded[k] = load(first + k * gap);
#pragma unroll
        for (int k = 0; k < BATCH; k++) use(first + k * gap, loaded[k]);
    }
#pragma unroll 1
    for (; is_within(first); first += gap) use(first, load(first));
}

// Parallel lines in a box: `across` times `down` of them, each of `points` points that are `step` apart.
struct Lines {
    long long step, gap_across, gap_down;
    int points, across, down;

    __device__ int count() const { return across * down; }
    __device__ long long start(int line) const { return line % across * gap_across + line / across * gap_down; }

    // The block calls `visit(line, point, end, gap, offset)` for runs that together cover a tile. A run is every `gap`th
    // point of a line. Lines and points count from the tile's first. A warp takes neighbours in memory, whichever way the
    // lines lie.
    template <class Visit>
    __device__ void each_run(int first_line, int most_lines, int first_point, int most_points, Visit visit) const
    {
        const unsigned thread = threadIdx.x + blockDim.x * threadIdx.y, threads = blockDim.x * blockDim.y;
        const int lines = min(most_lines, count() - first_line), end = min(most_points, points - first_point);
        const bool is_along = step == 1;
        const unsigned abreast = is_along ? 32 : most_lines, near = thread % abreast, far = thread / abreast;
        for (int line = is_along ? far : near; line < lines; line += is_along ? threads / 32 : lines) {
            const long long offset = start(first_line + line) + first_point * step;
            visit(line, is_along ? near : far, end, is_along ? 32 : threads / abreast, offset);
        }
    }

    // The block calls `visit(line, point, offset)` for each entry of a tile.
    template <class Visit>
    __device__ void each_in_tile(int first_line, int lines, int first_point, int points, Visit visit) const
    {
        each_run(first_line, lines, first_point, points, [&](int line, int n, int end, int gap, long long offset) {
            for (; n < end; n += gap) visit(line, n, offset + n * step);
        });
    }

    // The block copies each entry of a tile to `place(line, point)`.
    template <class T, class Place>
    __device__ void load_tile(const T* data, int first_line, int lines, int first_point, int points, Place place) const
    {
        each_run(first_line, lines, first_point, points, [&](int line, int n, int end, int gap, long long offset) {
            const auto load = [&](int n) { return data[offset + n * step]; };
            in_batches<4>(n, end, gap, load, [&](int n, const T& value) { place(line, n) = value; });
        });
    }
};
