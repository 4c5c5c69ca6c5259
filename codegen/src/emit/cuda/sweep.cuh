// ---- Points ----

typedef REAL real;

enum Strategy { TILED, MARCHING, UNTILED, QUEUED, SLIDING };

constexpr int THREADS = BLOCK_X * BLOCK_Y * BLOCK_Z;
constexpr bool MARCHES = SCHEDULE == MARCHING || SCHEDULE == QUEUED || SCHEDULE == SLIDING;
constexpr int STEPS = MARCHES ? DEPTH : 1;
// A layer is a plane of cells, or in 2-D a row. A block has so many rows of threads in each of so many layers.
constexpr int ROWS = DIMS == 3 ? BLOCK_Y : 1, LAYERS = DIMS == 3 ? BLOCK_Z : BLOCK_Y;
// The layers that a block takes in one step, and those from one cell of a thread to its next.
constexpr int STRIDE = LAYERS * CELLS, GAP = INTERLEAVED ? LAYERS : 1;
static_assert(THREADS % 32 == 0, "a block is made of whole warps");
static_assert(DIMS == 3 || BLOCK_Z == 1, "a 2-D block has one layer");
static_assert(SCHEDULE != QUEUED || LAYERS == 1, "a thread's queue holds all the layers of a step");

// With HOST_CONSTANTS, the values that are the same at every point come as the last parameter.
template <int COUNT> struct Constants {
    real value[COUNT];
};
#if HOST_CONSTANTS
#define CONSTANTS(count) , const Constants<count> constants
#define CONSTANT(index, formula) (true ? constants.value[index] : (formula))
#else
#define CONSTANTS(count)
#define CONSTANT(index, formula) (formula)
#endif

struct Domain {
    long long pitch_y, pitch_z;  // from a cell of a field to the next row and the next plane
    const real* metrics[3];      // the tables of each axis, if the grid is stretched
    long long metric_pitch[3];   // from one table to the next
    const int* patches;          // the first point of each block, if they are listed
    int start[3], stop[3];       // the points of this launch
    int first[2][3], end[3];     // the cells, and the faces, that markers reach
    int period[3];               // the cells after which those wrap around, or 0
    real origin[3], spacing[3];
    real lower_side[3], upper_side[3];  // the boundaries, in cells from the first face; infinite where there is none
    real cell_count[3];
};

// The first of a thread's cells.
struct Point {
    int x, y, z;
    int item;          // its place in a list
    long long offset;  // its place in a field
    int layers_left;   // from here to the end of the launch

    __device__ bool has(int cell) const { return cell == 0 || cell * GAP < layers_left; }

    // The index of one of the thread's cells along an axis, kept inside the launch.
    __device__ int index(int axis, int cell) const
    {
        const int first = axis == 0 ? x : axis == 1 ? y : z;
        return axis == DIMS - 1 && cell > 0 ? first + min(cell * GAP, layers_left - 1) : first;
    }
};

__device__ inline Point cell(const Domain& domain, int x, int y, int z, int item = 0)
{
    return {x, y, z, item, x + y * domain.pitch_y + z * domain.pitch_z, domain.stop[DIMS - 1] - (DIMS == 3 ? z : y)};
}

__device__ inline long long layer_pitch(const Domain& domain) { return DIMS == 3 ? domain.pitch_z : domain.pitch_y; }

// The points of one thread. Blocks are numbered along x alone, since a grid's y and z are short.
struct Sweep {
    const Domain& domain;
    int x, y, z;       // the block's first point in this step
    int step = 0;
    int shared = 0;    // how much shared memory the tiles have claimed
    // For filling tiles: the thread's offset within a layer, and the cells from there to the end of the launch.
    long long column, pitch_of_rows, pitch_of_layers;
    int left_x, left_rows, last_layer;

    __device__ Sweep(const Domain& domain) : domain(domain)
    {
        __builtin_assume(threadIdx.x < BLOCK_X && threadIdx.y < BLOCK_Y && threadIdx.z < BLOCK_Z);
        constexpr int SPAN_Y = DIMS == 2 ? STRIDE * STEPS : BLOCK_Y;
        if (SCHEDULE == UNTILED && domain.patches) {
            const int* corner = domain.patches + 3LL * blockIdx.x;
            x = corner[0], y = corner[1], z = corner[2];
            return;
        }
        const unsigned across = unsigned(domain.stop[0] - domain.start[0] + BLOCK_X - 1) / BLOCK_X;
        const unsigned down = unsigned(domain.stop[1] - domain.start[1] + SPAN_Y - 1) / SPAN_Y;
        x = domain.start[0] + blockIdx.x % across * BLOCK_X;
        y = domain.start[1] + blockIdx.x / across % down * SPAN_Y;
        z = domain.start[2] + blockIdx.x / across / down * (DIMS == 2 ? 1 : STRIDE * STEPS);

        const int row = DIMS == 3 ? y + thread_row() : 0;
        pitch_of_rows = domain.pitch_y, pitch_of_layers = layer_pitch(domain), last_layer = domain.stop[DIMS - 1] - 1;
        column = x + thread_x() + row * pitch_of_rows;
        left_x = domain.stop[0] - x - thread_x(), left_rows = DIMS == 3 ? domain.stop[1] - row : 1;
    }

    // The thread's place in its block. The TEAM threads along y of a kernel that only spreads take the same marker.
    __device__ static int thread_x() { return threadIdx.x; }
    __device__ static int thread_row() { return ROWS == 1 ? 0 : threadIdx.y / TEAM; }
    __device__ static int thread_layer() { return LAYERS == 1 ? 0 : DIMS == 3 ? threadIdx.z : threadIdx.y / TEAM; }
    __device__ static int first_layer() { return thread_layer() * (INTERLEAVED ? 1 : CELLS); }

    __device__ int layer() const { return DIMS == 3 ? z : y; }

    __device__ Point point() const
    {
        const int dy = DIMS == 3 ? thread_row() : first_layer(), dz = DIMS == 3 ? first_layer() : 0;
        return cell(domain, x + thread_x(), y + dy, z + dz, x + thread_x());
    }

    __device__ Point point(const int* listed) const
    {
        const int item = x + thread_x();
        listed += 3LL * item;
        return cell(domain, listed[0], listed[1], listed[2], item);
    }

    __device__ bool inside() const
    {
        const Point at = point();
        return at.x < domain.stop[0] && at.y < domain.stop[1] && at.z < domain.stop[2];
    }

    __device__ bool goes_on() const { return step + 1 < STEPS && layer() + STRIDE < domain.stop[DIMS - 1]; }

    // The whole block leaves the loop together, as its barriers require.
    __device__ bool advance()
    {
        if (!goes_on()) return false;
        (DIMS == 3 ? z : y) += STRIDE, step++;
        return true;
    }
};
