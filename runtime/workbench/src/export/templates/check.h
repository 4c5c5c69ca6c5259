// Checks the arguments of a call against its kernel's tables, and makes a `Launch` of them.

static const char *type_name(int type)
{
    return type == HALOCLINE_F32   ? "f32"
           : type == HALOCLINE_F64 ? "f64"
           : type == HALOCLINE_INT ? "int32"
                                   : "of no known type";
}

// Gives each component of each parameter its slot. `given` has the address of each parameter's first component.
static int gather(Call *call, const void *const *given)
{
    Slot *slot = call->launch.slots;
    for (const Parameter *parameter = call->kernel->parameters; parameter->name; parameter++, given++) {
        if (!*given) return REFUSE("`%s` is NULL", parameter->name);
        const int components = parameter->components[call->dims - 2];
        for (int n = 0; n < (components ? components : 1); n++) {
            if (parameter->role <= MIN) {
                call->reduces[call->total_count] = parameter->role;
                call->results[call->total_count++] = (double *)*given + n;
            } else if (parameter->role == SCALAR) {
                slot++->value = ((const double *)*given)[n];
            } else {
                Argument *it = &call->arguments[call->argument_count++];
                *it = (Argument){.parameter = parameter, .component = n, .array = ((const halocline_array *)*given)[n]};
                it->slot = parameter->role == CELL_LIST ? &call->launch.listed : slot++;
                snprintf(it->name, sizeof it->name, components ? "%.48s[%d]" : "%.48s", parameter->name, n);
            }
        }
    }
    return HALOCLINE_OK;
}

// The arrays choose the precision. Without any, it is the first that the library has.
static int choose_variant(Call *call, const halocline_grid *grid)
{
    const Argument *first = NULL;
    for (const Argument *it = call->arguments; it < call->arguments + call->argument_count; it++) {
        const int type = it->array.type;
        const bool is_listed = it->parameter->role == CELL_LIST;
        if (is_listed ? type != HALOCLINE_INT : type != HALOCLINE_F32 && type != HALOCLINE_F64)
            return fail(call, HALOCLINE_WRONG_TYPE, "`%s` is %s, but must be %s", it->name, type_name(type),
                        is_listed ? "int32" : "f32 or f64");
        if (is_listed) continue;
        if (!first) first = it;
        if (type != first->array.type)
            return fail(call, HALOCLINE_WRONG_TYPE, "`%s` is %s, but `%s` is %s", it->name, type_name(type),
                        first->name, type_name(first->array.type));
    }
    bool stretched = false;
    for (int a = 0; a < grid->dims; a++) stretched |= grid->faces[a].data != NULL;
    // A variant for stretched grids follows its uniform twin. A kernel without one does not depend on the difference.
    const int type = first ? first->array.type : call->kernel->variants->type;
    for (Variant *it = call->kernel->variants; it->code; it++) {
        if (it->dims == grid->dims && it->type == type && (stretched || !it->stretched)) call->variant = it;
    }
    return call->variant ? HALOCLINE_OK
                         : fail(call, HALOCLINE_WRONG_TYPE, "it was not exported in %s", type_name(type));
}

// `like` is the first list or view, whose shape the others must have.
static int check_array(Call *call, const halocline_grid *grid, Argument *it, const Argument **like)
{
    halocline_array *array = &it->array;
    const Role role = it->parameter->role;
    const int bytes = bytes_of(array->type);
    Index offset = 0;
    if (!*like && (role == LIST || role == CELL_LIST || role == VIEW)) {
        *like = it;
        for (int a = 0; a < 3; a++) call->launch.extent[a] = role == VIEW ? (int)array->shape[a] : 1;
        if (role != VIEW) call->launch.extent[0] = (int)array->shape[role == CELL_LIST];
    }
    for (int a = 0; a < 3; a++) {
        const Index shape = array->shape[a];
        if (shape < 0 || shape > 1 << 30) return REFUSE("`%s` has %td entries along %c", it->name, shape, "xyz"[a]);
        // Whatever the stride of an axis with one entry is, it must not count as a gap or a difference.
        if (shape == 1) array->stride[a] = a == 0;
        it->slot->stride[a] = array->stride[a];
        it->slot->last[a] = (int)shape - 1;
        if (role == FIELD ? a < grid->dims : role == PROFILE && a == 0) {
            const int axis = role == FIELD ? a : it->component;
            const Index padded = (Index)grid->cells[axis] + 2 * grid->ghosts;
            if (shape != padded)
                return REFUSE("`%s` has %td entries along %c, but %d cells and %d ghost layers on each side make %td",
                              it->name, shape, "xyz"[axis], grid->cells[axis], grid->ghosts, padded);
            offset += grid->ghosts * array->stride[a];
        } else if (role == LOOKUP && a < grid->dims) {
            // Its last index must be exact in f32.
            if (shape < 1 || shape > 1 << 24)
                return REFUSE("`%s` has %td entries along %c; it needs from 1 to 2^24", it->name, shape, "xyz"[a]);
        } else if (role == CELL_LIST && a == 0) {
            if (shape != 3)
                return REFUSE("`%s` has %td indices for each cell; it needs x, y and z, also in 2-D", it->name, shape);
        } else if (role == VIEW || (role == LIST && a == 0) || (role == CELL_LIST && a == 1)) {
            const int expected = call->launch.extent[role == VIEW ? a : 0];
            if (shape != expected)
                return REFUSE("`%s` has %td entries where `%s` has %d", it->name, shape, (*like)->name, expected);
        } else if (shape != 1) {
            return REFUSE("`%s` has too many axes", it->name);
        }
    }
    if (is_empty(array)) return HALOCLINE_OK;
    if (!array->data) return REFUSE("the data of `%s` is NULL", it->name);
    if ((uintptr_t)array->data % bytes) return REFUSE("`%s` is not aligned to its numbers", it->name);
    if (it->parameter->written && array->read_only) return REFUSE("`%s` is written, but is read-only", it->name);
    if (it->parameter->written && overlaps_itself(array))
        return REFUSE("`%s` is written, but its strides make entries overlap", it->name);
    it->slot->data = (char *)array->data + offset * bytes;
    return HALOCLINE_OK;
}

// `cells` is the list in host memory. Threads would race for a cell that is listed twice.
static int check_listed(const Call *call, const Argument *it, const int *cells)
{
    const Index *stride = it->array.stride;
    unsigned char *seen = calloc((size_t)call->cells[0] * call->cells[1] * call->cells[2] / 8 + 1, 1);
    int status = seen ? HALOCLINE_OK : fail(call, HALOCLINE_FAILED, "there is no memory to check `%s`", it->name);
    for (Index item = 0; item < it->array.shape[1] && status == HALOCLINE_OK; item++) {
        const int *cell = cells + item * stride[1];
        const int x = cell[0], y = cell[stride[0]], z = cell[2 * stride[0]];
        const size_t place = x + call->cells[0] * (y + (size_t)call->cells[1] * z);
        if (x < 0 || y < 0 || z < 0 || x >= call->cells[0] || y >= call->cells[1] || z >= call->cells[2])
            status = REFUSE("`%s` has the cell (%d, %d, %d), which is outside the grid", it->name, x, y, z);
        else if (seen[place / 8] >> place % 8 & 1)
            status = REFUSE("`%s` has the cell (%d, %d, %d) twice", it->name, x, y, z);
        else seen[place / 8] |= 1 << place % 8;
    }
    free(seen);
    return status;
}

// A layer normal to x would otherwise be run in rows of one point.
static void put_long_axes_first(Call *call)
{
    int *extent = call->launch.extent;
    for (int pass = 0; pass < 2; pass++) {
        for (int a = 0; a < 2; a++) {
            if (extent[a] != 1) continue;
            extent[a] = extent[a + 1];
            extent[a + 1] = 1;
            for (int n = 0; n < call->argument_count; n++)
                call->arguments[n].slot->stride[a] = call->arguments[n].slot->stride[a + 1];
        }
    }
}

static int check(Call *call, const halocline_grid *grid, const void *const *given)
{
    if (!grid) return REFUSE("the grid is NULL");
    for (const Variant *it = call->kernel->variants; it->code; it++) {
        if (it->dims == grid->dims) call->dims = grid->dims;
    }
    if (!call->dims) return REFUSE("it was not exported for %d-D", grid->dims);
    TRY(gather(call, given));
    TRY(choose_variant(call, grid));
    TRY(check_grid(call, grid));
    const Argument *like = NULL;
    Argument *const end = call->arguments + call->argument_count;
    for (Argument *it = call->arguments; it < end; it++) {
        TRY(check_array(call, grid, it, &like));
        for (const Argument *other = call->arguments; other < it; other++) {
            if ((it->parameter->written || other->parameter->written) && overlap(&it->array, &other->array))
                return REFUSE("`%s` shares memory with `%s`, and `%s` is written", it->name, other->name,
                              (it->parameter->written ? it : other)->name);
        }
    }
    if (like && like->parameter->role == VIEW) put_long_axes_first(call);
    call->launch.unit = true;
    for (const Argument *it = call->arguments; it < end; it++) {
        if (it->parameter->role != CELL_LIST && it->parameter->role != LOOKUP)
            call->launch.unit &= it->slot->stride[0] == 1;
    }
    return HALOCLINE_OK;
}

static double identity(Role reduce) { return reduce == SUM ? 0 : reduce == MAX ? -HUGE_VAL : HUGE_VAL; }

static bool has_points(const Call *call)
{
    return call->launch.extent[0] && call->launch.extent[1] && call->launch.extent[2];
}

// Checks a call, lets `execute` run it, and gives the caller its reductions.
static int Run(int (*execute)(Call *call, void *stream, double *totals), const Kernel *kernel,
               const halocline_grid *grid, const void *const *given, void *stream, halocline_error *error)
{
    Call call = {.kernel = kernel, .error = error};
    double totals[@MOST_TOTALS@];
    if (error) error->message[0] = 0;
    int status = check(&call, grid, given);
    for (int n = 0; n < call.total_count; n++) totals[n] = identity(call.reduces[n]);
    if (status == HALOCLINE_OK && has_points(&call)) status = execute(&call, stream, totals);
    for (int n = 0; n < call.total_count && status == HALOCLINE_OK; n++) *call.results[n] = totals[n];
    free(call.tables);
    return status;
}
