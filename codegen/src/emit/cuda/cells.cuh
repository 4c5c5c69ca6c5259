// ---- Several cells for each thread ----

#if CELLS > 1
// A number for each of a thread's cells. Each operation is done for all of them before the next, so a load that
// serves several cells need not be kept for long. A condition is 1 or 0.
struct Values {
    real of[CELLS];

    __device__ Values(real same = 0)
    {
#pragma unroll
        for (int c = 0; c < CELLS; c++) of[c] = same;
    }
};

template <class Value> __device__ inline Values each(Value value)
{
    Values values;
#pragma unroll
    for (int c = 0; c < CELLS; c++) values.of[c] = value(c);
    return values;
}

__device__ inline real of_cell(const Values& values, int cell) { return values.of[cell]; }

#define UNARY(name, op) \
    __device__ inline Values name(const Values& a) { return each([&](int c) { return op(a.of[c]); }); }
#define BINARY(name, formula) \
    __device__ inline Values name(const Values& a, const Values& b) { return each([&](int c) { return formula; }); }
#define INFIX(op) BINARY(operator op, a.of[c] op b.of[c])
#define CALL(name) BINARY(name, name(a.of[c], b.of[c]))
UNARY(operator-, -) UNARY(operator!, !) UNARY(fabs, fabs) UNARY(sqrt, sqrt) UNARY(floor, floor) UNARY(exp, exp)
UNARY(log, log) UNARY(sin, sin) UNARY(cos, cos) UNARY(tan, tan) UNARY(atan, atan) UNARY(tanh, tanh)
INFIX(+) INFIX(-) INFIX(*) INFIX(/) INFIX(<) INFIX(<=) INFIX(>) INFIX(>=) INFIX(==) INFIX(!=) INFIX(&&) INFIX(||)
CALL(fmin) CALL(fmax) CALL(pow)

__device__ inline Values choose(const Values& condition, const Values& a, const Values& b)
{
    return each([&](int c) { return condition.of[c] != 0 ? a.of[c] : b.of[c]; });
}
#endif
