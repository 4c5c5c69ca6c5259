// A point of the lines that are read, and of those that are written: one real number, or one complex one.
template <int PARTS> struct alignas(PARTS * sizeof(real)) Number {
    real part[PARTS];
};
typedef Number<FROM_PARTS> From;
typedef Number<TO_PARTS> To;

extern __shared__ From copied[];

// Multiplies each line of `from` by a sparse matrix, into the same line of `to`. A result has a term for each of its
// parts. A term has three rows in `terms`: the point that it reads, and its weights on a real and an imaginary part.
// A block takes `abreast` lines, and `along` of their results. If `is_copied`, it first copies those lines to shared
// memory, since a warp would read them with gaps.
extern "C" __global__ void __launch_bounds__(THREADS) MULTIPLY(
    const From* __restrict__ from, const Lines lines, To* __restrict__ to, const Lines results,
    const real* __restrict__ terms, const int abreast, const int along, const int is_copied)
{
    const int groups = (lines.count() + abreast - 1) / abreast, rows = results.points;
    const int first_line = blockIdx.x % groups * abreast, first = blockIdx.x / groups * along;
    if (is_copied) {
        const auto place = [&](int line, int n) -> From& { return copied[line * lines.points + n]; };
        lines.load_tile(from, first_line, abreast, 0, lines.points, place);
        __syncthreads();
    }
    results.each_in_tile(first_line, abreast, first, along, [&](int line, int n, long long at) {
        To sum = {};
#pragma unroll
        for (int t = 0; t < TO_PARTS; t++) {
            const real* const term = terms + 3 * t * rows + first + n;
            const int point = int(term[0]);
            const From value = is_copied ? copied[line * lines.points + point]
                                         : from[lines.start(first_line + line) + point * lines.step];
#pragma unroll
            for (int k = 0; k < FROM_PARTS * TO_PARTS; k++)
                sum.part[k % TO_PARTS] += term[(1 + k) * rows] * value.part[k % FROM_PARTS];
        }
        to[at] = sum;
    });
}
