// ---- Points, and the arrays that they index ----

typedef REAL real;

enum Strategy { TILED, MARCHING, UNTILED };

constexpr int THREADS = BLOCK_X * BLOCK_Y * BLOCK_Z;
constexpr int STEPS = SCHEDULE == MARCHING ? DEPTH : 1;
// How far a block moves in one step along the last axis.
constexpr int STRIDE = DIMS == 2 ? BLOCK_Y : BLOCK_Z;
static_assert(THREADS % 32 == 0, "a block is made of whole warps");
static_assert(DIMS == 3 || BLOCK_Z == 1, "a 2-D block has one layer");

struct Domain {
    long long pitch_y, pitch_z;  // from a cell of a field to the next row and the next plane
    const real* metrics[3];      // the tables of each axis, if the grid is stretched
    long long metric_pitch[3];   // from one table to the next
    const int* patches;          // the first point of each block, if they are listed
    int start[3], stop[3];       // the points of this launch
    int first[2][3], end[3];     // the cells, and the faces, that markers reach
    int period[3];               // the cells after which those wrap around, or 0
    real origin[3], spacing[3];
};

struct Point {
    int x, y, z;
    int item;          // its place in a list
    long long offset;  // its place in a field
};

__device__ inline Point cell(const Domain& domain, int x, int y, int z, int item = 0)
{
    return {x, y, z, item, x + y * domain.pitch_y + z * domain.pitch_z};
}

// The points of one thread. Blocks are numbered along x alone, since a grid's y and z are short.
struct Sweep {
    const Domain& domain;
    int x, y, z;       // the block's first point in this step
    int step = 0;
    int shared = 0;    // how much shared memory the tiles have claimed

    __device__ Sweep(const Domain& domain) : domain(domain)
    {
        constexpr int SPAN_Y = DIMS == 2 ? BLOCK_Y * STEPS : BLOCK_Y;
        if (domain.patches) {
            const int* corner = domain.patches + 3LL * blockIdx.x;
            x = corner[0], y = corner[1], z = corner[2];
            return;
        }
        const unsigned across = (domain.stop[0] - domain.start[0] + BLOCK_X - 1) / BLOCK_X;
        const unsigned down = (domain.stop[1] - domain.start[1] + SPAN_Y - 1) / SPAN_Y;
        x = domain.start[0] + blockIdx.x % across * BLOCK_X;
        y = domain.start[1] + blockIdx.x / across % down * SPAN_Y;
        z = domain.start[2] + blockIdx.x / across / down * (DIMS == 2 ? 1 : BLOCK_Z * STEPS);
    }

    // The TEAM threads along y of a kernel that only spreads all take the same marker.
    __device__ Point point() const
    {
        return cell(domain, x + threadIdx.x, y + threadIdx.y / TEAM, z + threadIdx.z, x + threadIdx.x);
    }

    __device__ Point point(const int* listed) const
    {
        const int item = x + threadIdx.x;
        listed += 3LL * item;
        return cell(domain, listed[0], listed[1], listed[2], item);
    }

    __device__ bool inside() const
    {
        const Point at = point();
        return at.x < domain.stop[0] && at.y < domain.stop[1] && at.z < domain.stop[2];
    }

    // The whole block leaves the loop together, as its barriers require.
    __device__ bool advance()
    {
        int& last = DIMS == 2 ? y : z;
        last += STRIDE;
        return ++step < STEPS && last < domain.stop[DIMS - 1];
    }
};

template <class T> struct Field {
    const Domain& domain;
    T* data;

    __device__ T& operator()(Point at, int dx = 0, int dy = 0, int dz = 0) const
    {
        return data[at.offset + dx + dy * domain.pitch_y + dz * domain.pitch_z];
    }
};

template <class T> struct List {
    T* data;

    __device__ T& operator()(Point at) const { return data[at.item]; }
};

template <class T> struct View {
    T* data;
    long long stride[3];

    __device__ T& operator()(Point at) const
    {
        return data[at.x * stride[0] + at.y * stride[1] + at.z * stride[2]];
    }
};
