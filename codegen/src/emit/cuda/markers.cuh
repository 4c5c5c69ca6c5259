// ---- Interpolation and spreading ----

enum { CENTRE = 0, X_FACE = 1, Y_FACE = 2, Z_FACE = 4 };

template <int WIDTH, class Weight> struct Delta {
    Weight weight;
};

template <int WIDTH, class Weight> __device__ inline Delta<WIDTH, Weight> make_delta(Weight weight)
{
    return {weight};
}

// The points around a marker and their weights, axis by axis. Periodic axes wrap; the points on
// or beyond a side, beyond the uniform region or in another subdomain take no part and have the index -1.
template <int WIDTH> struct Footprint {
    static constexpr int POINTS = WIDTH * WIDTH * (DIMS == 3 ? WIDTH : 1);

    const Domain& domain;
    int index[3][WIDTH];
    real weight[3][WIDTH];

    // Unlike an index that is computed, this keeps the arrays in registers.
    template <class T> __device__ static T pick(const T (&entries)[WIDTH], int wanted)
    {
        T entry = entries[0];
#pragma unroll
        for (int n = 1; n < WIDTH; n++) entry = n == wanted ? entries[n] : entry;
        return entry;
    }

    template <class Visit> __device__ void visit(int i, int j, int k, Visit visit) const
    {
        const int x = pick(index[0], i), y = pick(index[1], j), z = DIMS == 3 ? pick(index[2], k) : 0;
        const real weight_z = DIMS == 3 ? pick(weight[2], k) : real(1.0);
        if (x >= 0 && y >= 0 && z >= 0) visit(x, y, z, pick(weight[0], i) * (pick(weight[1], j) * weight_z));
    }

    template <class Visit> __device__ void visit_all(Visit visitor) const
    {
        // Unrolled, the weights of every point would be kept from one component to the next, in more registers than there are.
#pragma unroll 1
        for (int k = 0; k < (DIMS == 3 ? WIDTH : 1); k++) {
            for (int j = 0; j < WIDTH; j++) {
#pragma unroll
                for (int i = 0; i < WIDTH; i++) visit(i, j, k, visitor);
            }
        }
    }

    template <class Value> __device__ real interpolate(Point at, Value value) const
    {
        real sum = 0;
        visit_all([&](int x, int y, int z, real weight) { sum += weight * value(cell(domain, x, y, z, at.item)); });
        return sum;
    }

    __device__ void spread(Field<real> field, real density) const
    {
        const auto add = [&](int x, int y, int z, real weight) {
            atomicAdd(field.address(cell(domain, x, y, z)), weight * density);
        };
        if (TEAM == 1) {
            visit_all(add);
        } else {
            for (int n = threadIdx.y; n < POINTS; n += TEAM) visit(n % WIDTH, n / WIDTH % WIDTH, n / WIDTH / WIDTH, add);
        }
    }
};

template <int WIDTH, class Weight>
__device__ inline Footprint<WIDTH> footprint(
    const Domain& domain, Delta<WIDTH, Weight> delta, int location, const real (&marker)[DIMS])
{
    Footprint<WIDTH> around{domain};
#pragma unroll
    for (int a = 0; a < DIMS; a++) {
        const int on_face = location >> a & 1, period = domain.period[a];
        const real place = (marker[a] - domain.origin[a]) / domain.spacing[a] - real(on_face ? 0.0 : 0.5);
        // The clamp keeps a marker that has flown off, or is NaN, from overflowing an index.
        const int first = int(fmin(fmax(floor(place - real(0.5 * WIDTH)), real(-1e9)), real(1e9))) + 1;
#pragma unroll
        for (int n = 0; n < WIDTH; n++) {
            const int i = first + n, wrapped = period == 0 ? i : i % period + (i % period < 0 ? period : 0);
            around.index[a][n] = domain.first[on_face][a] <= wrapped && wrapped < domain.end[a] ? wrapped : -1;
            around.weight[a][n] = delta.weight(fabs(real(i) - place));
        }
    }
    return around;
}
