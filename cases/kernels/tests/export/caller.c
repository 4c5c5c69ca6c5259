// Reads the arguments of three calls into arrays with padded rows, and prints the results.

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "other.h"

enum { NX = 19 + 8, NY = 7 + 8, NZ = 5 + 8, MARKERS = 150 };

static double number(void)
{
    double value;
    assert(scanf("%lf", &value) == 1);
    return value;
}

// The place of an array's nth entry.
static ptrdiff_t place(halocline_array a, int n)
{
    return n % a.shape[0] + n / a.shape[0] % a.shape[1] * a.stride[1] + n / a.shape[0] / a.shape[1] * a.stride[2];
}

// The padding is NaN, which would show in any result that read it.
static halocline_array read_array(int type, int nx, int ny, int nz, int padding)
{
    const size_t bytes = sizeof(double) * (nx + padding) * ny * nz;
    void *data = memset(malloc(bytes), 0xff, bytes);
    halocline_array a = type == HALOCLINE_F32 ? halocline_f32(data, nx, ny, nz) : halocline_f64(data, nx, ny, nz);
    a.stride[1] = nx + padding;
    a.stride[2] = a.stride[1] * ny;
    for (int n = 0; n < nx * ny * nz; n++) {
        if (type == HALOCLINE_F32) ((float *)data)[place(a, n)] = number();
        else ((double *)data)[place(a, n)] = number();
    }
    return a;
}

static void print(halocline_array a)
{
    for (int n = 0; n < a.shape[0] * a.shape[1] * a.shape[2]; n++)
        printf("%.17g\n", a.type == HALOCLINE_F32 ? ((float *)a.data)[place(a, n)] : ((double *)a.data)[place(a, n)]);
}

#define REFUSED(call, status, cause) assert(call == status && strstr(error.message, cause))

int main(void)
{
    const halocline_grid grid = {
        .dims = 3, .cells = {19, 7, 5}, .ghosts = 4, .periodic = {0, 1, 0},
        .spacing = {0.125, 0.375, 0.5}, .origin = {-1, -1, -1},
    };
    halocline_error error;
    halocline_array f[3], g[3], lists[4];

    for (int n = 0; n < 3; n++) f[n] = read_array(HALOCLINE_F64, NX, NY, NZ, 1 + 2 * n);
    const halocline_array constant = halocline_const_f64(f[1].data, NX, NY, NZ), none = {0};
    REFUSED(kernels_wave(&grid, f[0], constant, f[2], 1, &error), HALOCLINE_WRONG_VALUE, "read-only");
    REFUSED(kernels_wave(&grid, f[0], f[1], none, 1, &error), HALOCLINE_WRONG_TYPE, "`c2` is of no known type");
    REFUSED(kernels_wave(NULL, f[0], f[1], f[2], 1, &error), HALOCLINE_WRONG_VALUE, "the grid is NULL");
    REFUSED(other_wave(&grid, f[0], f[1], f[2], 1, &error), HALOCLINE_WRONG_TYPE, "not exported in f64");
    assert(kernels_wave(&grid, f[0], f[1], f[2], number(), NULL) == HALOCLINE_OK);
    print(f[1]);

    for (int n = 0; n < 3; n++) f[n] = read_array(HALOCLINE_F32, NX, NY, NZ, 5);
    REFUSED(other_wave_cuda(&grid, f[0], f[1], f[2], 1, NULL, &error), HALOCLINE_UNAVAILABLE, "built without CUDA");
    assert(other_wave(&grid, f[0], f[1], f[2], number(), &error) == HALOCLINE_OK);
    print(f[1]);

    for (int n = 0; n < 3; n++) f[n] = read_array(HALOCLINE_F64, NX, NY, NZ, n);
    for (int n = 0; n < 3; n++) g[n] = read_array(HALOCLINE_F64, NX, NY, NZ, 3);
    for (int n = 0; n < 4; n++) lists[n] = read_array(HALOCLINE_F64, MARKERS, 1, 1, 0);
    double work = NAN;
    REFUSED(kernels_exchange(&grid, f, g, lists, lists[3], NULL, &error), HALOCLINE_WRONG_VALUE, "`work` is NULL");
    assert(kernels_exchange(&grid, f, g, lists, lists[3], &work, &error) == HALOCLINE_OK);
    for (int n = 0; n < 3; n++) print(g[n]);
    print(lists[3]);
    printf("%.17g\n", work);
}
