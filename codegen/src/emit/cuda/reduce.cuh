// ---- Reductions: each block leaves one partial result, and a NaN survives ----

enum Reduce { Sum, Max, Min };

template <Reduce REDUCE> struct Total {
    real value = REDUCE == Sum ? real(0.0) : real(__int_as_float(REDUCE == Max ? 0xff800000 : 0x7f800000));

    __device__ void add(real next)
    {
        if (REDUCE == Sum) value += next;
        else if ((REDUCE == Max ? next > value : next < value) || next != next) value = next;
    }

#ifdef CELLS
    __device__ void add(Point at, const Values& values)
    {
#pragma unroll
        for (int c = 0; c < CELLS; c++)
            if (at.has(c)) add(of_cell(values, c));
    }
#endif

    // Every thread of the block calls this.
    __device__ void finish(real* partial)
    {
        __shared__ real warps[THREADS / 32];
        const int thread = threadIdx.x + BLOCK_X * (threadIdx.y + BLOCK_Y * threadIdx.z);
        for (int gap = 16; gap > 0; gap /= 2) add(__shfl_down_sync(0xffffffff, value, gap));
        if (thread % 32 == 0) warps[thread / 32] = value;
        __syncthreads();
        if (thread == 0) {
            for (int warp = 1; warp < THREADS / 32; warp++) add(warps[warp]);
            *partial = value;
        }
        __syncthreads();  // the next total reuses `warps`
    }
};
