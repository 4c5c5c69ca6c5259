// What a kernel's file is given: arguments that have been checked, and a share of the points.

#include <stdbool.h>
#include <stddef.h>

typedef ptrdiff_t Index;

// One component of one parameter. It begins like the CUDA kernels' `Lookup`, `View` and plain
// address, and so is passed for each of them.
typedef struct {
    void *data;  // the first point, past any ghosts
    long long stride[3];
    int last[3];   // the greatest index along each axis
    double value;  // of a scalar
} Slot;

typedef struct {
    Slot slots[MOST_SLOTS];
    Slot listed;         // x, y and z of each listed cell
    bool unit;           // whether neighbours along x are neighbours in memory, in every array
    int extent[3];       // the points to run over
    long long pitch[3];  // the strides of the first field
    // The uniform region: the cells, and the faces, that markers reach, and where those wrap around.
    int first[2][3], end[3], period[3];
    double origin[3], spacing[3];
    double lower_side[3], upper_side[3];  // in cells from the first face, and infinite along a periodic axis
    // For each axis of a stretched grid: cell 0 of its first table, and the entries from one table to the next.
    void *metrics[3];
    long long metric_pitch[3];
    void *partials;  // on a GPU, room for each block's reductions
} Launch;

// A box of points, and the layers along the last axis that may be spread into.
typedef struct {
    Index low[3], high[3];
    Index owned[2];
} Work;

// Launches a CUDA kernel with these parameters.
typedef int Submit(void *queue, void **parameters);

// What a kernel's file defines.
typedef struct {
    void (*run)(const Launch *launch, const Work *work, double *totals);
    void (*spread)(const Launch *launch, const Work *work, double *totals);
    int (*pack)(Launch *launch, Submit *submit, void *queue);
} Code;
