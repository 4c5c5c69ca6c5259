// Parallel lines in a box: `across` times `down` of them, each of `points` points that are `step` apart.
struct Lines {
    long long step, gap_across, gap_down;
    int points, across, down;

    __device__ int count() const { return across * down; }
    __device__ long long start(int line) const { return line % across * gap_across + line / across * gap_down; }

    // The block calls `visit(line, point, offset)` for each entry of a tile, whose lines and points count from zero.
    // A warp takes neighbours in memory, whichever way the lines run.
    template <class Visit>
    __device__ void each_in_tile(int first_line, int most_lines, int first_point, int most_points, Visit visit) const
    {
        const int thread = threadIdx.x + blockDim.x * threadIdx.y, threads = blockDim.x * blockDim.y;
        const int lines = min(most_lines, count() - first_line), end = min(most_points, points - first_point);
        const bool is_along = step == 1;
        const int abreast = is_along ? 32 : most_lines, near = thread % abreast, far = thread / abreast;
        for (int line = is_along ? far : near; line < lines; line += is_along ? threads / 32 : lines) {
            const long long offset = start(first_line + line) + first_point * step;
#pragma unroll 4
            for (int n = is_along ? near : far; n < end; n += is_along ? 32 : threads / abreast)
                visit(line, n, offset + n * step);
        }
    }
};
