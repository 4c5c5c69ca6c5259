// ---- Closures ----

// `near()` where a condition holds, and `further` elsewhere. Away from the sides, `near` is not called.
template <class Near> __device__ inline Values near_side(const Values& condition, const Values& further, Near near)
{
    bool holds = false;
#pragma unroll
    for (int c = 0; c < CELLS; c++) holds |= of_cell(condition, c) != 0;
    return holds ? choose(condition, near(), further) : further;
}
