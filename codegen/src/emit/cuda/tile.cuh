// ---- Tiles in shared memory ----

extern __shared__ real shared_tiles[];

// A copy to shared memory has two phases, and a block starts all its copies before it finishes any. From sm_80 on,
// the hardware carries them out meanwhile. Before that, the values wait in registers.
enum Phase { START, FINISH };

template <Phase PHASE> __device__ inline void copy(int place, int tile, const real* from, real& waiting)
{
#if __CUDA_ARCH__ >= 800
    if (PHASE == START) {
        const unsigned address = unsigned(__cvta_generic_to_shared(shared_tiles)) + place * unsigned(sizeof(real));
        asm volatile("cp.async.ca.shared.global [%0], [%1], %2;" ::"r"(address + tile * unsigned(sizeof(real))),
                     "l"(from), "n"(sizeof(real)));
    }
#else
    if (PHASE == START) waiting = *from;
    else (shared_tiles + place)[tile] = waiting;
#endif
}

__device__ inline void await_copies()
{
#if __CUDA_ARCH__ >= 800
    asm volatile("cp.async.wait_all;" ::: "memory");
#endif
    __syncthreads();  // the tiles are whole
}

// The tiles of so many FIELDS, which are read from X0 to X1 cells along x, from R0 to R1 rows and from L0 to L1 layers
// away. Off a cell's own column they are read only from S0 to S1 layers away, and along x and the rows at once only
// if they need the CORNERS.
template <int FIELDS, int X0, int X1, int R0, int R1, int L0, int L1, int S0, int S1, bool CORNERS> struct Tiles {
    static constexpr int HALO_X = X1 - X0, HALO_ROWS = R1 - R0, NX = BLOCK_X + HALO_X, AREA = NX * (ROWS + HALO_ROWS);
    static constexpr bool IS_QUEUED = SCHEDULE == QUEUED;
    static constexpr bool IS_SHARED = SCHEDULE != UNTILED && (!IS_QUEUED || HALO_X + HALO_ROWS > 0);
    // The layers in shared memory. A march keeps them in a ring, with room to PREFETCH those of its next step.
    static constexpr int LOW = IS_QUEUED ? S0 : L0, HIGH = IS_QUEUED ? S1 : L1, IN_USE = STRIDE + HIGH - LOW;
    static constexpr int RING = IN_USE + (MARCHES && PREFETCH ? STRIDE : 0), SIZE = IS_SHARED ? AREA * RING : 0;
    // The elements of a layer's halo along x, and a thread's share of that halo and of the halo rows.
    static constexpr int BESIDE = HALO_X * (ROWS + (CORNERS ? HALO_ROWS : 0)), OF_LAYER = BLOCK_X * ROWS;
    static constexpr int SHARE_X = (BESIDE + OF_LAYER - 1) / OF_LAYER, SHARE_ROWS = (HALO_ROWS + ROWS - 1) / ROWS;
    static constexpr int COLUMN = CELLS + L1 - L0;

    const Sweep& sweep;
    const real* data[FIELDS];
    const int first;                     // where the tiles start in shared memory
    int head = 0;                        // the ring's place for the layer LOW
    real queue[FIELDS][COLUMN + CELLS];  // the thread's own column from the layer L0 on, and what the next step adds
    real waiting[FIELDS][(IN_USE + LAYERS - 1) / LAYERS][1 + SHARE_ROWS + SHARE_X];

    template <class... Data>
    __device__ Tiles(Sweep& sweep, Data... data) : sweep(sweep), data{data...}, first(sweep.shared)
    {
        sweep.shared += FIELDS * SIZE;
    }

    // Here and below, x, rows and layers count from the block's first point.
    __device__ int in_tile(int x, int row, int layer) const
    {
        int place = layer - LOW;
        if (MARCHES && !PREFETCH && place >= RING) place -= RING;
        place += head;
        if (MARCHES && place >= RING) place -= RING;
        return first + place * AREA + (row - R0) * NX + x - X0;
    }

    // The thread's own column. Layers past the end repeat the last, for a thread that has only some of its cells.
    __device__ long long in_column(int layer) const
    {
        return sweep.column + min(sweep.layer() + layer, sweep.last_layer + L1) * sweep.pitch_of_layers;
    }

    // Whether the field has a column so far from the thread's own.
    __device__ bool exists(int dx, int rows) const { return (dx - X1 < sweep.left_x) & (rows - R1 < sweep.left_rows); }

    template <Phase PHASE, int FIRST, int COUNT> __device__ void copy_layers()
    {
        constexpr int PASSES = IS_SHARED ? (COUNT + LAYERS - 1) / LAYERS : 0;
        const int x = sweep.thread_x(), row = sweep.thread_row(), own_layer = FIRST + sweep.thread_layer();
        // The thread's `n`th column, in each layer that is the thread's to copy.
        const auto copy_column = [&](int n, int dx, int rows, bool is_wanted) {
            if (!(is_wanted & exists(dx, rows))) return;
#pragma unroll
            for (int pass = 0; pass < PASSES; pass++) {
                const int layer = own_layer + pass * LAYERS;
                const bool is_unread = n > 0 && ((FIRST < S0 && layer < S0) || (!MARCHES && S1 < L1 && layer >= STRIDE + S1));
                if (is_unread || ((pass + 1) * LAYERS > COUNT && layer >= FIRST + COUNT)) continue;
                const int place = in_tile(x, row, layer) + dx + rows * NX;
                const long long offset = in_column(layer) + (dx + rows * sweep.pitch_of_rows);
#pragma unroll
                for (int f = 0; f < FIELDS; f++) copy<PHASE>(place, f * SIZE, data[f] + offset, waiting[f][pass][n]);
            }
        };

        if (!IS_QUEUED) copy_column(0, 0, 0, true);
#pragma unroll
        for (int n = 0; n < (IS_QUEUED && PHASE == FINISH ? PASSES * FIELDS : 0); n++) {
            const int layer = FIRST + n / FIELDS, f = n % FIELDS;
            shared_tiles[in_tile(x, row, layer) + f * SIZE] = queue[f][layer - L0];
        }
#pragma unroll
        for (int i = 0; i < SHARE_ROWS; i++) {
            const int n = row + i * ROWS;
            copy_column(1 + i, 0, i * ROWS + R0 + (n + R0 < 0 ? 0 : ROWS), n < HALO_ROWS);
        }
#pragma unroll
        for (int i = 0; i < SHARE_X; i++) {
            constexpr unsigned WIDTH = HALO_X > 0 ? HALO_X : 1;
            const int n = x + BLOCK_X * row + i * OF_LAYER, along = int(n % WIDTH) + X0;
            const int to_x = along + (along < 0 ? 0 : BLOCK_X), to_row = int(n / WIDTH) + (CORNERS ? R0 : 0);
            copy_column(1 + SHARE_ROWS + i, to_x - x, to_row - row, n < BESIDE);
        }
    }

    // Brings in all that the first step reads, or what the next step adds.
    template <Phase PHASE, bool IS_NEXT> __device__ void load()
    {
        if (IS_QUEUED && PHASE == START && exists(0, 0)) {
#pragma unroll
            for (int n = IS_NEXT ? COLUMN : 0; n < COLUMN + (IS_NEXT ? CELLS : 0); n++) {
#pragma unroll
                for (int f = 0; f < FIELDS; f++) queue[f][n] = data[f][in_column(L0 + n)];
            }
        }
        copy_layers<PHASE, IS_NEXT ? STRIDE + HIGH : LOW, IS_NEXT ? STRIDE : IN_USE>();
        if (IS_NEXT && PHASE == FINISH) {
            head += head + STRIDE < RING ? STRIDE : STRIDE - RING;
#pragma unroll
            for (int n = 0; n < (IS_QUEUED ? FIELDS * COLUMN : 0); n++)
                queue[n / COLUMN][n % COLUMN] = queue[n / COLUMN][n % COLUMN + CELLS];
        }
    }

    __device__ Values read(int f, Point at, int dx, int rows, int layers) const
    {
        return each([&](int c) {
            // A load that two cells share has the same `layer` for both, so the compiler does it once.
            const int layer = c * GAP + layers;
            if (IS_QUEUED && dx == 0 && rows == 0) return queue[f][layer - L0];
            if (SCHEDULE != UNTILED) {
                const int own_place = in_tile(sweep.thread_x(), sweep.thread_row(), sweep.first_layer() + layer);
                return (shared_tiles + own_place)[f * SIZE + rows * NX + dx];
            }
            const int kept = layer <= L1 ? layer : min(layer, at.layers_left - 1 + L1);
            return (data[f] + (at.offset + rows * sweep.domain.pitch_y + kept * layer_pitch(sweep.domain)))[dx];
        });
    }

    // One of the fields, as a function of a point and an offset.
    __device__ auto operator[](int f) const
    {
        return [this, f](Point at, int dx, int dy, int dz = 0) {
            return read(f, at, dx, DIMS == 3 ? dy : 0, DIMS == 3 ? dz : dy);
        };
    }
};

template <class... All> __device__ inline void fill_tiles(All&... tiles)
{
    if (SCHEDULE == UNTILED) return;
    (tiles.template load<START, false>(), ...);
    (tiles.template load<FINISH, false>(), ...);
    await_copies();
}

// A march loads the layers of its next step while it computes.
template <class... All> __device__ inline void prefetch_tiles(const Sweep& sweep, All&... tiles)
{
    if (PREFETCH && sweep.goes_on()) (tiles.template load<START, true>(), ...);
}

template <class... All> __device__ inline bool advance_tiles(Sweep& sweep, All&... tiles)
{
    if (!sweep.goes_on()) return false;
    if (!PREFETCH) {
        __syncthreads();  // this step has finished reading
        (tiles.template load<START, true>(), ...);
    }
    (tiles.template load<FINISH, true>(), ...);
    await_copies();
    return sweep.advance();
}
