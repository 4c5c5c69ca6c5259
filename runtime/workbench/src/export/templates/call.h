// The tables that describe each kernel, and the state of one call.

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "launch.h"

typedef enum { SUM, MAX, MIN, SCALAR, FIELD, PROFILE, LIST, CELL_LIST, VIEW, LOOKUP } Role;

// A parameter or a reduction.
typedef struct {
    const char *name;
    Role role;
    bool written;
    int components[2];  // in 2-D and in 3-D; 0 if it takes no index
} Parameter;

// A CUDA kernel as nvcc left it, and its handle once it is loaded.
typedef struct {
    const unsigned char *image;
    const char *entry;
    void *handle;
} Module;

// A kernel for one kind of grid, in one precision.
typedef struct {
    int dims, type;
    bool stretched;
    int ghosts;
    bool needs_cells, needs_geometry;
    int least_cells[3];     // that its closures need along an axis which is not periodic
    bool needs_uniform[3];  // whether it assumes that the cells along an axis are equal
    const Code *code;
    int tile[3];  // the most points of a CPU tile; 0 if it was not tuned
    bool split_rows;
    Module module, *combine;
    int block[3], span[3];  // the threads and the points of a CUDA block
    int shared;             // its bytes of dynamic shared memory
} Variant;

// Each list ends with an entry of zeros.
typedef struct {
    const char *name;
    bool over_list;
    const Parameter *parameters;
    Variant *variants;
} Kernel;

// One array of a call.
typedef struct {
    char name[64];
    const Parameter *parameter;
    int component;
    halocline_array array;
    Slot *slot;
} Argument;

typedef struct {
    const Kernel *kernel;
    Variant *variant;
    halocline_error *error;
    Launch launch;
    int dims, cells[3];
    Argument arguments[@MOST_SLOTS@ + 1];
    int argument_count;
    Role reduces[@MOST_TOTALS@];
    double *results[@MOST_TOTALS@];
    int total_count;
    char *tables;  // the metrics of a stretched grid
    size_t table_bytes;
} Call;

#define TRY(step) \
    do { \
        const int status_ = step; \
        if (status_ != HALOCLINE_OK) return status_; \
    } while (0)

static int fail(const Call *call, int status, const char *format, ...)
{
    halocline_error own, *error = call->error ? call->error : &own;
    const int used = snprintf(error->message, sizeof error->message, "%.64s: ", call->kernel->name);
    va_list values;
    va_start(values, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, values);
    va_end(values);
    if (!call->error) fprintf(stderr, "%s\n", own.message);
    return status;
}

#define REFUSE(...) fail(call, HALOCLINE_WRONG_VALUE, __VA_ARGS__)

static int bytes_of(int type) { return type == HALOCLINE_F64 ? 8 : 4; }

static double read_number(const void *numbers, int type, Index index)
{
    return type == HALOCLINE_F64 ? ((const double *)numbers)[index] : (double)((const float *)numbers)[index];
}

static Index ceil_div(Index above, Index below) { return (above + below - 1) / below; }
