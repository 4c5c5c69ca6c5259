// Each kernel has a function for the CPU, and one that takes device pointers and a CUDA stream. Both return
// HALOCLINE_OK, or else leave a message in `error`, or print it if `error` is NULL. Arguments are checked before
// anything is written.

// The types are those of every exported library, so that a program can include several.
#ifndef HALOCLINE_TYPES_1
#define HALOCLINE_TYPES_1

#include <stddef.h>

enum { HALOCLINE_OK, HALOCLINE_WRONG_TYPE, HALOCLINE_WRONG_VALUE, HALOCLINE_UNAVAILABLE, HALOCLINE_FAILED };
enum { HALOCLINE_F32 = 1, HALOCLINE_F64, HALOCLINE_INT };

// An array of the caller's. Entry (x, y, z) is at data[x * stride[0] + y * stride[1] + z * stride[2]].
typedef struct {
    void *data;           // the first entry, which in a field is a ghost
    ptrdiff_t shape[3];   // the entries along x, y and z, ghosts included; 1 along an axis that the array lacks
    ptrdiff_t stride[3];  // in entries, not bytes
    int type;             // HALOCLINE_F32, HALOCLINE_F64, or HALOCLINE_INT for a list of cells
    int read_only;
    void *stream;         // optional: a CUDA stream that uses the array, for the launcher to keep in order with
} halocline_array;

typedef struct {
    int dims;         // 2 or 3
    int cells[3];     // without ghosts
    int ghosts;       // the layers on each side of each axis
    int periodic[3];  // whether markers reach around an axis
    double spacing[3];
    double origin[3];  // the lower corner of the first cell that is not a ghost
    // For a stretched axis, in place of its spacing and origin: the coordinates of its cells + 2 ghosts + 1
    // faces, in host memory.
    halocline_array faces[3];
} halocline_grid;

typedef struct {
    char message[256];
} halocline_error;

// Each of these describes an array without gaps, x fastest. For any other layout, set `stride` afterwards.
#define HALOCLINE_DESCRIBE(name, number, type, read_only) \
    static inline halocline_array name(number *data, ptrdiff_t nx, ptrdiff_t ny, ptrdiff_t nz) \
    { \
        halocline_array array = {(void *)data, {nx, ny, nz}, {1, nx, nx * ny}, type, read_only, NULL}; \
        return array; \
    }
HALOCLINE_DESCRIBE(halocline_f32, float, HALOCLINE_F32, 0)
HALOCLINE_DESCRIBE(halocline_f64, double, HALOCLINE_F64, 0)
HALOCLINE_DESCRIBE(halocline_const_f32, const float, HALOCLINE_F32, 1)
HALOCLINE_DESCRIBE(halocline_const_f64, const double, HALOCLINE_F64, 1)
HALOCLINE_DESCRIBE(halocline_const_int, const int, HALOCLINE_INT, 1)

#endif

#ifdef __cplusplus
extern "C" {
#endif
@FUNCTIONS@
#ifdef __cplusplus
}
#endif
