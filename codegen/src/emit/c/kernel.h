// What kernels are written with. Every name has a capital, so that none is a name of the user's.

#include <math.h>

#include "launch.h"

#if BITS == 32
typedef float real;
#define MATH(name) name##f
#else
typedef double real;
#define MATH(name) name
#endif
#define real(value) ((real)(value))

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline, unused))
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#else
#define INLINE static inline
#endif

#ifdef _OPENMP
#define OMP(directive) PRAGMA(omp directive)
#define PRAGMA(text) _Pragma(#text)
#else
#define OMP(directive)
#endif

// Unlike fmin and fmax, these become vector instructions.
INLINE real Min(real a, real b) { return a < b ? a : b; }
INLINE real Max(real a, real b) { return a > b ? a : b; }

// ---- Arrays ----

typedef struct {
    real *data;
    Index sx, sy, sz;
} Array;

// Each kernel is compiled once with `unit` true, so that its vectors load whole rows, and once for any strides.
INLINE Array Strided(const Launch *launch, int slot, bool unit)
{
    const Slot *it = &launch->slots[slot];
    return (Array){it->data, unit ? 1 : it->stride[0], it->stride[1], it->stride[2]};
}

INLINE Array Profile(const Launch *launch, int slot, int axis, bool unit)
{
    const Array it = Strided(launch, slot, unit && axis == 0);
    return (Array){it.data, axis == 0 ? it.sx : 0, axis == 1 ? it.sx : 0, axis == 2 ? it.sx : 0};
}

INLINE Array Metric(const Launch *launch, int table, int axis)
{
    return (Array){(real *)launch->metrics[axis] + table * launch->metric_pitch[axis], axis == 0, axis == 1, axis == 2};
}

// An entry at an offset from the current cell, and the entry of the current item.
#if DIMS == 2
#define AT(array, dx, dy) array.data[(x + dx) * array.sx + (y + dy) * array.sy]
#else
#define AT(array, dx, dy, dz) array.data[(x + dx) * array.sx + (y + dy) * array.sy + (z + dz) * array.sz]
#endif
#ifdef OVER_VIEWS
#define ITEM(array) array.data[x * array.sx + y * array.sy + z * array.sz]
#else
#define ITEM(array) array.data[item * array.sx]
#endif

INLINE Index Listed(const Launch *launch, Index item, int axis)
{
    return ((const int *)launch->listed.data)[axis * launch->listed.stride[0] + item * launch->listed.stride[1]];
}

// The offset of an index that is rounded down and kept inside the shape.
INLINE Index Along(int last, Index stride, real index) { return (int)Min(Max(index, 0), real(last)) * stride; }
#define ALONG(source, axis, index) Along(source.last[axis], source.stride[axis], index)
#if DIMS == 2
#define LOOKUP(source, i, j) ((const real *)source.data)[ALONG(source, 0, i) + ALONG(source, 1, j)]
#else
#define LOOKUP(source, i, j, k) \
    ((const real *)source.data)[ALONG(source, 0, i) + ALONG(source, 1, j) + ALONG(source, 2, k)]
#endif

// ---- Reductions ----

// A comparison drops a NaN, so a second variable adds up those that pass.
#define KEEP(extreme, total, value) \
    do { \
        const real Next = value; \
        total = extreme(Next, total); \
        total##_NaN += Next != Next ? Next : 0; \
    } while (0)

// ---- Interpolation and spreading ----

enum { CENTRE = 0, X_FACE = 1, Y_FACE = 2, Z_FACE = 4 };

typedef real Weight(const Launch *launch, real distance);

typedef struct {
    int width;
    Weight *weight;
} Delta;

// The points around a marker that take part, and their weights, axis by axis.
typedef struct {
    int count[3];
    Index index[3][WIDEST_DELTA];
    real weight[3][WIDEST_DELTA];
} Footprint;

// Periodic axes wrap. Left out are the points on or beyond a side, outside the uniform region, and in layers
// that are not `owned`.
INLINE Footprint Around(const Launch *launch, const Index *owned, Delta delta, int location, const real *marker)
{
    Footprint around = {.count = {0, 0, DIMS == 2}, .weight[2][0] = 1};
    for (int a = DIMS - 1; a >= 0; a--) {
        const int on_face = location >> a & 1, period = launch->period[a];
        const real place = (marker[a] - real(launch->origin[a])) / real(launch->spacing[a]) - real(on_face ? 0.0 : 0.5);
        // The clamp keeps a marker that has flown off, or is NaN, from overflowing an index.
        const int first = (int)Min(Max(MATH(floor)(place - real(0.5 * delta.width)), real(-1e9)), real(1e9)) + 1;
        for (int n = 0; n < delta.width; n++) {
            int i = first + n;
            if (period > 0 && (i < 0 || i >= period)) i = i % period + (i % period < 0 ? period : 0);
            if (i < launch->first[on_face][a] || i >= launch->end[a]) continue;
            if (owned && a == DIMS - 1 && (i < owned[0] || i >= owned[1])) continue;
            around.index[a][around.count[a]] = i;
            around.weight[a][around.count[a]++] = delta.weight(launch, MATH(fabs)(real(first + n) - place));
        }
        if (around.count[a] == 0) break;
    }
    return around;
}

// Runs a statement with x, y and z at each point. The last loop runs once, to declare them.
#define FOR_EACH_POINT(around) \
    for (int K = 0; K < around.count[2]; K++) \
        for (int J = 0; J < around.count[1]; J++) \
            for (int I = 0; I < around.count[0]; I++) \
                for (Index x = around.index[0][I], y = around.index[1][J], z = around.index[2][K], Once = 1; Once--;)
#define WEIGHT(around) (around.weight[0][I] * (around.weight[1][J] * around.weight[2][K]))

// ---- The first parameter of the CUDA kernel ----

DOMAIN_STRUCT

INLINE struct Domain DomainOf(const Launch *launch)
{
    struct Domain domain = {.pitch_y = launch->pitch[1], .pitch_z = launch->pitch[2]};
    for (int a = 0; a < 3; a++) {
        domain.metrics[a] = launch->metrics[a];
        domain.metric_pitch[a] = launch->metric_pitch[a];
        domain.stop[a] = launch->extent[a];
        domain.first[0][a] = launch->first[0][a];
        domain.first[1][a] = launch->first[1][a];
        domain.end[a] = launch->end[a];
        domain.period[a] = launch->period[a];
        domain.origin[a] = real(launch->origin[a]);
        domain.spacing[a] = real(launch->spacing[a]);
        domain.lower_side[a] = real(launch->lower_side[a]);
        domain.upper_side[a] = real(launch->upper_side[a]);
    }
    return domain;
}
