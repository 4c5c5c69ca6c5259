// Shares a launch among OpenMP's threads. The results have the same bits on any number of them.

#ifdef _OPENMP
#include <omp.h>
#else
static int omp_get_max_threads(void) { return 1; }
#endif

enum {
    PLANE_BYTES = 384 << 10,  // the most for one plane of a tile, so that all planes of a stencil stay in cache
    PLANES = 32,              // of a tile; fewer would read its halo planes more often
    LEAST_POINTS = 4096,      // fewer are not worth a thread
    LEAST_ITEMS = 128,        // likewise for a list, each item of which may touch dozens of cells
};

// `along` gets the number of tiles along each axis.
static void choose_tile(const Call *call, Index *tile, Index *along)
{
    const Variant *variant = call->variant;
    const int *extent = call->launch.extent;
    const bool over_list = call->kernel->over_list, is_tuned = variant->tile[0] > 0;
    for (int a = 0; a < 3; a++) tile[a] = is_tuned && variant->tile[a] < extent[a] ? variant->tile[a] : extent[a];
    if (!is_tuned && extent[2] > 1 && variant->ghosts > 0) {
        const Index arrays = call->argument_count > 0 ? call->argument_count : 1;
        const Index rows = PLANE_BYTES / (arrays * extent[0] * bytes_of(variant->type));
        tile[1] = ceil_div(extent[1], ceil_div(extent[1], rows > 4 ? rows : 4));
        tile[2] = ceil_div(extent[2], ceil_div(extent[2], PLANES));
    }
    // The bits of a sum depend on its tiles, so those must not depend on the threads.
    const Index enough = is_tuned ? 1 : call->total_count > 0 ? 128 : 8 * omp_get_max_threads();
    for (;;) {
        for (int a = 0; a < 3; a++) along[a] = ceil_div(extent[a], tile[a]);
        const int axis = tile[2] > 1 && tile[2] >= tile[1] / 2 ? 2 : tile[1] > 1 ? 1 : 0;
        const bool is_small = tile[0] * tile[1] * tile[2] < 2 * (over_list ? LEAST_ITEMS : LEAST_POINTS);
        if (along[0] * along[1] * along[2] >= enough || is_small) return;
        tile[axis] = ceil_div(tile[axis], 2);
    }
}

// Each thread walks all the markers in order, and adds only to its own layers of cells. So no update is atomic.
static void spread(const Call *call)
{
    const Index items = call->launch.extent[0], layers = call->cells[call->dims - 1];
    const int parts = items < LEAST_ITEMS ? 1 : omp_get_max_threads();
#ifdef _OPENMP
#pragma omp parallel for if (parts > 1)
#endif
    for (int part = 0; part < parts; part++) {
        const Work work = {.high = {items, 1, 1}, .owned = {layers * part / parts, layers * (part + 1) / parts}};
        call->variant->code->spread(&call->launch, &work, NULL);
    }
}

static int OnCpu(Call *call, void *stream, double *totals)
{
    (void)stream;
    for (const Argument *it = call->arguments; it < call->arguments + call->argument_count; it++) {
        if (it->parameter->role == CELL_LIST) TRY(check_listed(call, it, it->array.data));
    }
    Index tile[3], along[3];
    choose_tile(call, tile, along);
    const Code *code = call->variant->code;
    const Index tiles = code->run ? along[0] * along[1] * along[2] : 0, count = call->total_count;
    double *partials = malloc((tiles * count + 1) * sizeof *partials);
    if (!partials) return fail(call, HALOCLINE_FAILED, "there is no memory for the reductions");

    // Spreading goes first, since it must read the lists as they were before the kernel.
    if (code->spread) spread(call);
#ifdef _OPENMP
#pragma omp parallel for schedule(dynamic) if (tiles > 1)
#endif
    for (Index n = 0; n < tiles; n++) {
        Work work = {.low = {0}};
        Index rest = n;
        for (int step = 0; step < 3; step++) {
            const int a = call->variant->split_rows && step > 0 ? 3 - step : step, extent = call->launch.extent[a];
            work.low[a] = rest % along[a] * tile[a];
            work.high[a] = work.low[a] + tile[a] < extent ? work.low[a] + tile[a] : extent;
            rest /= along[a];
        }
        code->run(&call->launch, &work, partials + n * count);
    }
    for (Index n = 0; n < tiles * count; n++) {
        double *total = &totals[n % count];
        const Role reduce = call->reduces[n % count];
        if (reduce == SUM || isnan(partials[n]) || isnan(*total)) *total += partials[n];
        else *total = reduce == MAX ? fmax(*total, partials[n]) : fmin(*total, partials[n]);
    }
    free(partials);
    return HALOCLINE_OK;
}
