// The sizes and positions of cells, from the caller's grid.

// The coordinate of a face, counted from the lower side. It is NaN beyond the ghosts of a stretched axis.
static double face(const halocline_grid *grid, int a, Index index)
{
    const halocline_array *faces = &grid->faces[a];
    if (!faces->data) return grid->origin[a] + (double)index * grid->spacing[a];
    index += grid->ghosts;
    return index < 0 || index >= faces->shape[0] ? (double)NAN
                                                 : read_number(faces->data, faces->type, index * faces->stride[0]);
}

static double width(const halocline_grid *grid, int a, Index cell)
{
    return grid->faces[a].data ? face(grid, a, cell + 1) - face(grid, a, cell) : grid->spacing[a];
}

// Checks the faces of a stretched axis, and finds its uniform region: the longest run of cells of one width.
static int stretch_axis(Call *call, const halocline_grid *grid, int a)
{
    const halocline_array *faces = &grid->faces[a];
    const Index cells = grid->cells[a], count = cells + 2 * grid->ghosts + 1;
    if (faces->type != HALOCLINE_F32 && faces->type != HALOCLINE_F64)
        return fail(call, HALOCLINE_WRONG_TYPE, "the faces along %c must be f32 or f64", "xyz"[a]);
    if (faces->shape[0] != count || faces->shape[1] != 1 || faces->shape[2] != 1)
        return REFUSE("%td cells and %d ghost layers along %c need a row of %td faces", cells, grid->ghosts, "xyz"[a],
                      count);
    for (Index cell = -grid->ghosts; cell < cells + grid->ghosts; cell++) {
        if (!(width(grid, a, cell) > 0 && isfinite(width(grid, a, cell))))
            return REFUSE("the faces along %c must increase, but %g follows %g", "xyz"[a], face(grid, a, cell + 1),
                          face(grid, a, cell));
    }
    const double epsilon = faces->type == HALOCLINE_F32 ? 0x1p-23 : 0x1p-52;
    const double rounding = 4 * epsilon * fmax(fabs(face(grid, a, 0)), fabs(face(grid, a, cells)));
    int first = 0, end = 1;
    for (int cell = 1, start = 0; cell < cells; cell++) {
        if (fabs(width(grid, a, cell) - width(grid, a, start)) > 1e-9 * width(grid, a, cell) + rounding) start = cell;
        const int longer = (cell + 1 - start) - (end - first);
        if (longer > 0 || (longer == 0 && width(grid, a, start) < width(grid, a, first))) first = start, end = cell + 1;
    }
    Launch *launch = &call->launch;
    launch->first[0][a] = first;
    launch->end[a] = end;
    launch->spacing[a] = (face(grid, a, end) - face(grid, a, first)) / (end - first);
    launch->origin[a] = face(grid, a, first) - first * launch->spacing[a];
    return HALOCLINE_OK;
}

// Each axis has six tables: the width, its reciprocal and the coordinate, each at cell centres and then at faces.
static int make_tables(Call *call, const halocline_grid *grid)
{
    Launch *launch = &call->launch;
    const int bytes = bytes_of(call->variant->type);
    for (int a = 0; a < grid->dims; a++) {
        launch->metric_pitch[a] = grid->cells[a] + 2 * grid->ghosts + 1;
        call->table_bytes += 6 * launch->metric_pitch[a] * bytes;
    }
    char *next = call->tables = malloc(call->table_bytes);
    if (!next) return fail(call, HALOCLINE_FAILED, "there is no memory for the tables of the grid");
    for (int a = 0; a < grid->dims; a++) {
        launch->metrics[a] = next + grid->ghosts * bytes;
        for (int table = 0; table < 6; table++) {
            for (Index cell = -grid->ghosts; cell <= grid->cells[a] + grid->ghosts; cell++, next += bytes) {
                const bool on_face = table % 2;
                const double h = on_face ? (width(grid, a, cell - 1) + width(grid, a, cell)) / 2 : width(grid, a, cell);
                const double value = table < 2 ? h : table < 4 ? 1 / h : face(grid, a, cell) + (on_face ? 0 : h / 2);
                if (bytes == 4) *(float *)next = (float)value;
                else *(double *)next = value;
            }
        }
    }
    return HALOCLINE_OK;
}

static int check_grid(Call *call, const halocline_grid *grid)
{
    const Variant *variant = call->variant;
    Launch *launch = &call->launch;
    if (grid->ghosts < variant->ghosts)
        return REFUSE("it needs %d ghost layers, but `ghosts` is %d", variant->ghosts, grid->ghosts);
    if (grid->ghosts > 1 << 20) return REFUSE("%d ghost layers are too many", grid->ghosts);
    for (int a = 0; a < 3; a++) {
        launch->extent[a] = launch->end[a] = call->cells[a] = a < grid->dims ? grid->cells[a] : 1;
        if (a >= grid->dims) continue;
        if ((variant->needs_cells || grid->faces[a].data) && (grid->cells[a] < 1 || grid->cells[a] > 1 << 30))
            return REFUSE("the grid has %d cells along %c, ghosts apart; it needs from 1 to 2^30", grid->cells[a],
                          "xyz"[a]);
        launch->spacing[a] = grid->spacing[a];
        launch->origin[a] = grid->origin[a];
        if (grid->faces[a].data) TRY(stretch_axis(call, grid, a));
        const double h = variant->type == HALOCLINE_F32 ? (double)(float)launch->spacing[a] : launch->spacing[a];
        if (!(h > 0 && isfinite(h)) && (variant->needs_geometry || h != 0))
            return REFUSE("it needs a positive `spacing` along %c, not %g, or else `faces`", "xyz"[a], h);
        if (!isfinite(launch->origin[a])) return REFUSE("the `origin` along %c is %g", "xyz"[a], launch->origin[a]);
        if (variant->needs_uniform[a] && launch->end[a] - launch->first[0][a] < grid->cells[a])
            return REFUSE("it assumes uniform spacing along %c, but that axis is stretched", "xyz"[a]);
        const int most = variant->type == HALOCLINE_F32 ? 1 << 21 : 1 << 30, least = variant->least_cells[a];
        if (least > 0 && !grid->periodic[a] && (grid->cells[a] < least || grid->cells[a] > most))
            return REFUSE("its closure needs from %d to %d cells along %c, not %d", least, most, "xyz"[a], grid->cells[a]);
        launch->lower_side[a] = grid->periodic[a] ? -(double)INFINITY : 0;
        launch->upper_side[a] = grid->periodic[a] ? (double)INFINITY : grid->cells[a];
        if (grid->periodic[a] && launch->first[0][a] == 0 && launch->end[a] == grid->cells[a])
            launch->period[a] = grid->cells[a];
        launch->first[1][a] = launch->first[0][a] + (launch->period[a] == 0);
    }
    return variant->stretched ? make_tables(call, grid) : HALOCLINE_OK;
}
