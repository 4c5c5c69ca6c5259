// ---- Reading at computed indices ----

struct Lookup {
    const real* data;
    long long stride[3];
    int last[3];

    __device__ long long along(int a, real index) const
    {
        return min(int(fmin(fmax(index, real(0.0)), real(2e9))), last[a]) * stride[a];
    }

    __device__ Values operator()(const Values& x, const Values& y, const Values& z = 0) const
    {
        return each([&](int c) {
            return data[along(0, of_cell(x, c)) + along(1, of_cell(y, c)) + along(2, of_cell(z, c))];
        });
    }
};
