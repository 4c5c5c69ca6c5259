// ---- Arrays ----

#if CELLS == 1
typedef real Values;
template <class Value> __device__ inline real each(Value value) { return value(0); }
__device__ inline real of_cell(real value, int) { return value; }
#endif

__device__ inline real choose(bool condition, real a, real b) { return condition ? a : b; }

__device__ inline Values index_along(Point at, int axis)
{
    return each([&](int c) { return real(at.index(axis, c)); });
}

template <class T> struct Field {
    const Domain& domain;
    T* data;

    __device__ T* address(Point at, int dx = 0, int dy = 0, int dz = 0) const
    {
        return data + at.offset + dx + dy * domain.pitch_y + dz * domain.pitch_z;
    }

    __device__ Values operator()(Point at, int dx = 0, int dy = 0, int dz = 0) const
    {
        return each([&](int c) { return at.has(c) ? address(at, dx, dy, dz)[c * GAP * layer_pitch(domain)] : 0; });
    }

    __device__ void store(Point at, const Values& values) const
    {
#pragma unroll
        for (int c = 0; c < CELLS; c++)
            if (at.has(c)) address(at)[c * GAP * layer_pitch(domain)] = of_cell(values, c);
    }
};

template <class T> struct List {
    T* data;

    __device__ real operator()(Point at) const { return data[at.item]; }
    __device__ void store(Point at, real value) const { data[at.item] = value; }
};

template <class T> struct View {
    T* data;
    long long stride[3];

    __device__ T* address(Point at) const { return data + at.x * stride[0] + at.y * stride[1] + at.z * stride[2]; }
    __device__ real operator()(Point at) const { return *address(at); }
    __device__ void store(Point at, real value) const { *address(at) = value; }
};
