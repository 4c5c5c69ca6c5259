// Launches through NVIDIA's driver, for CUDA 12 or later. The driver is loaded by the first launch, so that the
// same library serves a machine without one.

#ifndef WITH_CUDA

#define IMAGE(name) NULL

static int OnGpu(Call *call, void *stream, double *totals)
{
    (void)stream, (void)totals;
    return fail(call, HALOCLINE_UNAVAILABLE, "the library was built without CUDA, because CMake found no nvcc");
}

#else

#include <dlfcn.h>
#include <pthread.h>

#include "images.h"
#define IMAGE(name) Image_##name

// These are as in NVIDIA's cuda.h, with every handle and device address as `void *`.
enum { INVALID_VALUE = 1, POINTER_DEVICE_ORDINAL = 9, FUNCTION_MAX_DYNAMIC_SHARED = 8 };
#define DRIVER_FUNCTIONS(EACH) \
    EACH(cuInit, unsigned) \
    EACH(cuGetErrorString, int, const char **) \
    EACH(cuDeviceGet, int *, int) \
    EACH(cuDevicePrimaryCtxRetain, void **, int) \
    EACH(cuCtxGetCurrent, void **) \
    EACH(cuCtxSetCurrent, void *) \
    EACH(cuCtxGetDevice, int *) \
    EACH(cuPointerGetAttribute, void *, int, void *) \
    EACH(cuLibraryLoadData, void **, const void *, void *, void *, unsigned, void *, void *, unsigned) \
    EACH(cuLibraryGetKernel, void **, void *, const char *) \
    EACH(cuKernelGetFunction, void **, void *) \
    EACH(cuFuncSetAttribute, void *, int, int) \
    EACH(cuLaunchKernel, void *, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, void *, \
         void **, void **) \
    EACH(cuStreamSynchronize, void *) \
    EACH(cuMemAlloc_v2, void **, size_t) \
    EACH(cuMemFree_v2, void *) \
    EACH(cuMemcpyHtoDAsync_v2, void *, const void *, size_t, void *) \
    EACH(cuMemcpyDtoHAsync_v2, void *, void *, size_t, void *)

#define DECLARE(name, ...) int (*name)(__VA_ARGS__);
static struct {
    DRIVER_FUNCTIONS(DECLARE)
    const char *missing;
} driver;

static void load_driver(void)
{
    void *library = dlopen("libcuda.so.1", RTLD_NOW), *address;
    if (!library) {
        driver.missing = "libcuda.so.1";
        return;
    }
#define FIND(name, ...) \
    if ((address = dlsym(library, #name))) memcpy(&driver.name, &address, sizeof address); \
    else driver.missing = #name;
    DRIVER_FUNCTIONS(FIND)
}

static int outcome(const Call *call, const char *action, int result)
{
    const char *cause = NULL;
    if (result == 0) return HALOCLINE_OK;
    driver.cuGetErrorString(result, &cause);
    return fail(call, HALOCLINE_FAILED, "CUDA could not %s: %s (error %d)", action, cause ? cause : "unknown error",
                result);
}

#define CUDA(action, step) TRY(outcome(call, action, driver.step))

// A thread without a context gets the primary one of the device, as it would from the CUDA runtime.
static int enter_context(const Call *call, int ordinal, int *device)
{
    void *context;
    CUDA("find its context", cuCtxGetCurrent(&context));
    if (!context) {
        CUDA("find the GPU", cuDeviceGet(device, ordinal));
        CUDA("open the GPU", cuDevicePrimaryCtxRetain(&context, *device));
        CUDA("select the GPU", cuCtxSetCurrent(context));
    }
    CUDA("find the GPU", cuCtxGetDevice(device));
    return HALOCLINE_OK;
}

// The CUDA kernels are stricter than the C about layout.
static int check_for_device(Call *call)
{
    const Argument *field = NULL;
    int ordinal = 0, current, own;
    for (const Argument *it = call->arguments; it < call->arguments + call->argument_count; it++) {
        const Role role = it->parameter->role;
        const long long *stride = it->slot->stride;
        const int found = driver.cuPointerGetAttribute(&ordinal, POINTER_DEVICE_ORDINAL, it->array.data);
        if (found == INVALID_VALUE)
            return fail(call, HALOCLINE_WRONG_TYPE, "`%s` is not in the memory of a GPU", it->name);
        TRY(outcome(call, "find an array", found));
        TRY(enter_context(call, ordinal, &current));
        CUDA("find the GPU", cuDeviceGet(&own, ordinal));
        if (own != current) return REFUSE("`%s` is on GPU %d, which is not the current one", it->name, ordinal);
        if (role == VIEW || role == LOOKUP) continue;
        if (stride[0] != 1 || (role == CELL_LIST && it->array.shape[1] > 1 && stride[1] != 3))
            return REFUSE("`%s` has gaps between neighbouring entries, which only the CPU allows", it->name);
        if (role != FIELD) continue;
        if (!field) memcpy(call->launch.pitch, (field = it)->slot->stride, sizeof call->launch.pitch);
        if (memcmp(stride, call->launch.pitch, sizeof call->launch.pitch) != 0)
            return REFUSE("`%s` and `%s` have different strides, which only the CPU allows", field->name, it->name);
    }
    return enter_context(call, ordinal, &current);
}

// One launch, but for its parameters.
typedef struct {
    const Call *call;
    Module *module;
    Index blocks;
    const int *block;
    int shared;
    void *stream;
} Queue;

static int load_module(const Call *call, Module *module)
{
    void *library;
    if (module->handle) return HALOCLINE_OK;
    CUDA("load the kernel", cuLibraryLoadData(&library, module->image, NULL, NULL, 0, NULL, NULL, 0));
    CUDA("find the kernel", cuLibraryGetKernel(&module->handle, library, module->entry));
    return HALOCLINE_OK;
}

static int submit(void *queue, void **parameters)
{
    static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;
    const Queue *it = queue;
    const Call *call = it->call;
    pthread_mutex_lock(&loading);
    const int status = load_module(call, it->module);
    pthread_mutex_unlock(&loading);
    TRY(status);
    void *function;
    CUDA("load the kernel", cuKernelGetFunction(&function, it->module->handle));
    // Static and dynamic shared memory count together towards the 48 KiB that need no asking, so it always asks.
    if (it->shared > 0)
        CUDA("give a block the shared memory of its schedule",
             cuFuncSetAttribute(function, FUNCTION_MAX_DYNAMIC_SHARED, it->shared));
    CUDA("launch the kernel", cuLaunchKernel(function, it->blocks, 1, 1, it->block[0], it->block[1], it->block[2],
                                             it->shared, it->stream, parameters, NULL));
    return HALOCLINE_OK;
}

static int download(const Call *call, void *host, void *device, size_t bytes, void *stream)
{
    CUDA("copy from the GPU", cuMemcpyDtoHAsync_v2(host, device, bytes, stream));
    CUDA("finish its work", cuStreamSynchronize(stream));
    return HALOCLINE_OK;
}

static int check_listed_on_device(const Call *call, const Argument *it, void *stream)
{
    const size_t bytes = 3 * sizeof(int) * it->array.shape[1];
    int *cells = malloc(bytes);
    int status = cells ? download(call, cells, it->array.data, bytes, stream)
                       : fail(call, HALOCLINE_FAILED, "there is no memory to check `%s`", it->name);
    if (status == HALOCLINE_OK) status = check_listed(call, it, cells);
    free(cells);
    return status;
}

// `scratch` has room for the tables of the grid, the totals, and each total's partial results.
static int launch_with(Call *call, Queue queue, char *scratch, double *totals)
{
    Launch *launch = &call->launch;
    const int type = call->variant->type, count = call->total_count;
    if (call->tables) {
        CUDA("copy to the GPU", cuMemcpyHtoDAsync_v2(scratch, call->tables, call->table_bytes, queue.stream));
        for (int a = 0; a < call->dims; a++) launch->metrics[a] = scratch + ((char *)launch->metrics[a] - call->tables);
    }
    if (count == 0) return call->variant->code->pack(launch, submit, &queue);

    char *results = scratch + call->table_bytes;
    launch->partials = results + count * bytes_of(type);
    TRY(call->variant->code->pack(launch, submit, &queue));
    int blocks = (int)queue.blocks;
    unsigned reduces = 0;
    for (int n = 0; n < count; n++) reduces |= (unsigned)call->reduces[n] << 2 * n;
    queue = (Queue){call, call->variant->combine, count, (const int[]){@COMBINE_THREADS@, 1, 1}, 0, queue.stream};
    TRY(submit(&queue, (void *[]){&launch->partials, &results, &blocks, &reduces}));
    union {
        float f32[@MOST_TOTALS@];
        double f64[@MOST_TOTALS@];
    } copy;
    TRY(download(call, &copy, results, count * bytes_of(type), queue.stream));
    for (int n = 0; n < count; n++) totals[n] = read_number(&copy, type, n);
    return HALOCLINE_OK;
}

static int OnGpu(Call *call, void *stream, double *totals)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_driver);
    if (driver.missing)
        return fail(call, HALOCLINE_UNAVAILABLE, "it needs NVIDIA's driver for CUDA 12 or later, but %s was not found",
                    driver.missing);
    CUDA("start", cuInit(0));
    TRY(check_for_device(call));

    Variant *variant = call->variant;
    Queue queue = {call, &variant->module, 1, variant->block, variant->shared, stream};
    for (int a = 0; a < 3; a++) {
        queue.blocks *= ceil_div(call->launch.extent[a], variant->span[a]);
        if (queue.blocks > INT32_MAX) return REFUSE("it would take more blocks than a CUDA grid can have");
    }
    // An array's own stream must finish before the kernel starts, and must not go on until the kernel ends.
    bool must_wait = false;
    for (const Argument *it = call->arguments; it < call->arguments + call->argument_count; it++) {
        if (it->array.stream && it->array.stream != stream) {
            must_wait = true;
            CUDA("wait for an array's stream", cuStreamSynchronize(it->array.stream));
        }
        if (it->parameter->role == CELL_LIST) TRY(check_listed_on_device(call, it, stream));
    }
    void *scratch = NULL;
    const size_t bytes = call->table_bytes + call->total_count * (1 + queue.blocks) * bytes_of(variant->type);
    if (bytes > 0) CUDA("allocate memory", cuMemAlloc_v2(&scratch, bytes));
    int status = launch_with(call, queue, scratch, totals);
    const int result = must_wait || scratch ? driver.cuStreamSynchronize(stream) : 0;
    if (status == HALOCLINE_OK) status = outcome(call, "finish its work", result);
    if (scratch) driver.cuMemFree_v2(scratch);
    return status;
}

#endif
