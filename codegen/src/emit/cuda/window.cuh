// ---- Sliding windows in shared memory ----

static_assert(LAYERS == 1 && CELLS == 1, "a window slides by one layer at a time");

extern __shared__ real shared_tiles[];

// A value that neighbouring cells share. It is kept at the block's points and at X, R and L more along x, the rows and
// the layers. The layers form a ring.
template <int X, int R, int L> struct Window {
    static constexpr int NX = BLOCK_X + X, AREA = NX * (ROWS + R);

    const Sweep& sweep;
    const int first;

    __device__ Window(Sweep& sweep) : sweep(sweep), first(sweep.shared) { sweep.shared += AREA * (L + 1); }

    __device__ real& operator()(Point at, int dx = 0, int dy = 0, int dz = 0) const
    {
        const int row = DIMS == 3 ? at.y - sweep.y + dy : 0, layer = DIMS == 3 ? at.z + dz : at.y + dy;
        return shared_tiles[first + unsigned(layer) % (L + 1) * AREA + row * NX + at.x - sweep.x + dx];
    }
};

// Calls `compute` at each point of the newest layer of the windows of this size.
template <int X, int R, int L, class Compute> __device__ inline void produce(const Sweep& sweep, Compute compute)
{
    constexpr unsigned NX = Window<X, R, L>::NX, AREA = Window<X, R, L>::AREA;
    const Domain& domain = sweep.domain;
    if (sweep.step + L < 0) return;
#pragma unroll 1
    for (unsigned n = threadIdx.x + BLOCK_X * threadIdx.y; n < AREA; n += THREADS) {
        const int x = sweep.x + n % NX, y = sweep.y + (DIMS == 3 ? n / NX : L), z = DIMS == 3 ? sweep.z + L : 0;
        if (x < domain.stop[0] + X && (DIMS == 2 || y < domain.stop[1] + R)) compute(cell(domain, x, y, z));
    }
}

// Takes the block back by so many `layers`, in which only its windows fill.
__device__ inline void start_early(Sweep& sweep, int layers) { (DIMS == 3 ? sweep.z : sweep.y) -= layers, sweep.step -= layers; }
