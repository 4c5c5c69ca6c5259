// ---- Values that vary along one axis ----

template <int AXIS> struct Profile {
    const real* data;

    __device__ static Profile metric(const Domain& domain, int table)
    {
        return {domain.metrics[AXIS] + table * domain.metric_pitch[AXIS]};
    }

    __device__ Values operator()(Point at, int dx, int dy, int dz = 0) const
    {
        return each([&](int c) { return data[at.index(AXIS, c) + (AXIS == 0 ? dx : AXIS == 1 ? dy : dz)]; });
    }
};
