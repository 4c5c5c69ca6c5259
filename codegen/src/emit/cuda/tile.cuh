// ---- Tiles in shared memory ----

extern __shared__ real shared_tiles[];

// A field that is read from X0 to X1 cells along x, and likewise along y and z.
template <int X0, int X1, int Y0, int Y1, int Z0, int Z1> struct Tile {
    static constexpr int NX = BLOCK_X + X1 - X0, NY = BLOCK_Y + Y1 - Y0, NZ = BLOCK_Z + Z1 - Z0;
    static constexpr int SIZE = NX * NY * NZ;
    // What one step of a march brings in.
    static constexpr int FRESH = STRIDE * (DIMS == 2 ? NX : NX * NY);

    const Sweep& sweep;
    const Field<const real> field;
    real* const tile;

    __device__ Tile(Sweep& sweep, const real* data)
        : sweep(sweep), field{sweep.domain, data}, tile(shared_tiles + sweep.shared)
    {
        sweep.shared += SIZE;
    }

    // A marching tile is a ring: the layers that come in replace those that fall behind.
    __device__ real& slot(int n) const
    {
        if (SCHEDULE == MARCHING) {
            n += sweep.step * FRESH % SIZE;
            if (n >= SIZE) n -= SIZE;
        }
        return tile[n];
    }

    __device__ void fill() const
    {
        const Domain& domain = sweep.domain;
        const int thread = threadIdx.x + BLOCK_X * (threadIdx.y + BLOCK_Y * threadIdx.z);
        for (int n = (sweep.step == 0 ? 0 : SIZE - FRESH) + thread; n < SIZE; n += THREADS) {
            const int x = sweep.x + X0 + n % NX, y = sweep.y + Y0 + n / NX % NY, z = sweep.z + Z0 + n / (NX * NY);
            if (x < domain.stop[0] + X1 && y < domain.stop[1] + Y1 && z < domain.stop[2] + Z1)
                slot(n) = field(cell(domain, x, y, z));
        }
    }

    __device__ real operator()(Point at, int dx, int dy, int dz = 0) const
    {
        if (SCHEDULE == UNTILED) return field(at, dx, dy, dz);
        const int x = int(threadIdx.x) + dx - X0, y = int(threadIdx.y) + dy - Y0, z = int(threadIdx.z) + dz - Z0;
        return slot(x + NX * (y + NY * z));
    }
};

template <class... Tiles> __device__ inline void fill_tiles(const Tiles&... tiles)
{
    if (SCHEDULE == UNTILED) return;
    if (SCHEDULE == MARCHING) __syncthreads();  // the last step has finished reading
    (tiles.fill(), ...);
    __syncthreads();  // the tiles are whole
}
