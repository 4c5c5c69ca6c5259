//! The simulator itself, on small CUDA programs whose results are known without it.

use halocline_runtime::Nvrtc;
use halocline_sim::{
    Architecture, Counts, Embedding, Fault, FaultKind, FftKind, FftPlan, Function, Gpu, Shape,
};
use halocline_tests::distance;

/// Each program is the body of this kernel; `i` numbers the threads of the grid.
const HEAD: &str = "typedef unsigned long long u64; typedef long long i64;
    extern \"C\" __global__ void test(const u64* in, u64* out) { const int i = blockIdx.x * blockDim.x + threadIdx.x;";

fn load(gpu: &mut Gpu, before: &str, body: &str) -> Result<Function, Fault> {
    let source = format!("{before} {HEAD}\n{body}\n}}");
    let compiled =
        Nvrtc::load().unwrap().compile("test.cu", &source, "compute_80", &["-lineinfo".into()]).unwrap();
    gpu.load(&compiled.ptx, "test", &source)
}

fn gpu() -> Gpu {
    Gpu::new(Architecture::SM_80, 1 << 24)
}

/// Runs `blocks` of `threads`, and gives `outputs` words that started as zero.
fn attempt(
    before: &str,
    body: &str,
    [blocks, threads]: [u32; 2],
    input: &[u64],
    outputs: usize,
) -> Result<(Vec<u64>, Counts), Fault> {
    let mut gpu = gpu();
    let function = load(&mut gpu, before, body)?;
    let (from, to) = (gpu.allocate(8 * input.len())?, gpu.allocate(8 * outputs)?);
    gpu.upload(from, &input.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())?;
    gpu.fill(to, 0, 8 * outputs)?;
    gpu.launch(
        &function,
        Shape { grid: [blocks, 1, 1], block: [threads, 1, 1], shared: 0 },
        &[&from.to_le_bytes(), &to.to_le_bytes()],
    )?;
    let mut bytes = vec![0; 8 * outputs];
    gpu.download(to, &mut bytes)?;
    Ok((
        bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).collect(),
        gpu.take_traffic().kernels["test"],
    ))
}

fn run(body: &str, shape: [u32; 2], input: &[u64], outputs: usize) -> Vec<u64> {
    attempt("", body, shape, input, outputs).unwrap_or_else(|fault| panic!("{fault}")).0
}

/// An expression in CUDA, and the same in Rust.
type Row = (&'static str, fn(u64, u64) -> u64);

/// Evaluates each expression in `a` and `b` on each pair, and compares with what Rust gives.
fn table(ty: &str, pairs: &[[u64; 2]], rows: &[Row], same: impl Fn(u64, u64) -> bool) {
    let stores = rows.iter().enumerate().map(|(n, (text, _))| {
        format!("{{ auto v = {text}; memcpy(out + i * {} + {n}, &v, sizeof v); }}\n", rows.len())
    });
    let body = format!(
        "{ty} a, b; memcpy(&a, in + 2 * i, sizeof a); memcpy(&b, in + 2 * i + 1, sizeof b);\n{}",
        String::from_iter(stores)
    );
    let results = run(&body, [1, pairs.len() as u32], pairs.as_flattened(), pairs.len() * rows.len());
    for (&[a, b], results) in pairs.iter().zip(results.chunks(rows.len())) {
        for ((text, expected), &got) in rows.iter().zip(results) {
            assert!(
                same(got, expected(a, b)),
                "{text} of {a:#x} and {b:#x} is {got:#x}, not {:#x}",
                expected(a, b)
            );
        }
    }
}

fn pairs<T: Copy>(values: &[T], bits: fn(T) -> u64) -> Vec<[u64; 2]> {
    values.iter().flat_map(|&a| values.iter().map(move |&b| [bits(a), bits(b)])).collect()
}

#[test]
fn integer_arithmetic() {
    let numbers = [1, 7, -3, -2, 0x1234_5678_9abc_def1_i64, -0x7654_3210_fedc_ba99, 0x8000_0005, 35];
    let rows: &[Row] = &[
        ("a * b - a", |a, b| a.wrapping_mul(b).wrapping_sub(a)),
        ("i64(a) / i64(b) + i64(a) % 7", |a, b| (a as i64 / b as i64 + a as i64 % 7) as u64),
        ("int(a) % int(b)", |a, b| (a as i32 % b as i32) as u32 as u64),
        ("unsigned(a) / 10 + unsigned(b) / unsigned(a)", |a, b| {
            (a as u32 / 10).wrapping_add(b as u32 / a as u32).into()
        }),
        ("__umul64hi(a, b)", |a, b| ((u128::from(a) * u128::from(b)) >> 64) as u64),
        ("__mulhi(a, b)", |a, b| ((i64::from(a as i32) * i64::from(b as i32)) >> 32) as u32 as u64),
        ("i64(int(a)) * int(b)", |a, b| (i64::from(a as i32) * i64::from(b as i32)) as u64),
        ("int(a) >> (b & 31) ^ unsigned(a) << (b & 15)", |a, b| {
            ((a as i32 >> (b & 31)) as u32 ^ (a as u32) << (b & 15)).into()
        }),
        ("i64(a) >> 40 | ~(a >> (b & 63))", |a, b| (a as i64 >> 40) as u64 | !(a >> (b & 63))),
        ("i64((signed char)a) + short(b) + (a >> 9 & 0x7f)", |a, b| {
            (i64::from(a as i8) + i64::from(b as i16) + (a >> 9 & 0x7f) as i64) as u64
        }),
        ("min(int(a), int(b)) + max(unsigned(a), unsigned(b))", |a, b| {
            ((a as i32).min(b as i32) as u32).wrapping_add((a as u32).max(b as u32)).into()
        }),
        ("llabs(i64(a)) + (i64(a) < i64(b)) + 2 * (a < b)", |a, b| {
            (a as i64).unsigned_abs() + u64::from((a as i64) < b as i64) + 2 * u64::from(a < b)
        }),
        ("__popcll(a) + 100 * __clz(b) + 10000 * __ffs(b)", |a, b| {
            (a.count_ones() + 100 * (b as u32).leading_zeros() + 10000 * (1 + b.trailing_zeros())).into()
        }),
        ("__brev(a) ^ __funnelshift_l(a, b, 5) ^ __byte_perm(a, b, 0x0123)", |a, b| {
            ((a as u32).reverse_bits() ^ ((b as u32) << 5 | a as u32 >> 27) ^ (a as u32).swap_bytes()).into()
        }),
    ];
    table("u64", &pairs(&numbers, |n| n as u64), rows, |got, expected| got == expected);
}

#[test]
fn rounding_conversions_and_nans_are_exact() {
    fn double(bits: u64) -> f64 {
        f64::from_bits(bits)
    }
    let numbers = [0.1, -2.5, 3.5, 1e30, -1e-3, f64::NAN, f64::INFINITY];
    let rows: &[Row] = &[
        ("fma(a, b, -a)", |a, b| double(a).mul_add(double(b), -double(a)).to_bits()),
        ("sqrt(a) / b", |a, b| (double(a).sqrt() / double(b)).to_bits()),
        ("fmin(a, b) - fmax(a, -b)", |a, b| (double(a).min(double(b)) - double(a).max(-double(b))).to_bits()),
        ("floor(a) + rint(b) + trunc(b)", |a, b| {
            (double(a).floor() + double(b).round_ties_even() + double(b).trunc()).to_bits()
        }),
        ("copysign(a, b)", |a, b| double(a).copysign(double(b)).to_bits()),
        ("double(float(a) / 3.0f)", |a, _| f64::from(double(a) as f32 / 3.0).to_bits()),
        ("int(a == a ? a : 0)", |a, _| double(a) as i32 as u32 as u64),
        ("(a < b) + 2 * !(a >= b) + 4 * (a != b)", |a, b| {
            let order = double(a).partial_cmp(&double(b));
            u64::from(double(a) < double(b))
                + 2 * u64::from(order.is_none_or(|order| order.is_lt()))
                + 4 * u64::from(double(a) != double(b))
        }),
        ("double(__double2float_rd(a))", |a, _| {
            let nearest = double(a) as f32;
            f64::from(if f64::from(nearest) > double(a) { nearest.next_down() } else { nearest }).to_bits()
        }),
    ];
    table("double", &pairs(&numbers, f64::to_bits), rows, |got, expected| {
        got == expected || (double(got).is_nan() && double(expected).is_nan())
    });
    let directed = "float a = in[0], tiny = 1e-20f; out[0] = __float_as_uint(__fadd_ru(a, tiny)); out[1] = __float_as_uint(__fmaf_rz(a, -a, tiny));";
    assert_eq!(
        run(directed, [1, 1], &[3], 2),
        [3_f32.next_up(), (-9_f32).next_up()].map(|value| u64::from(value.to_bits()))
    );
}

/// NVIDIA's library spells these out in hundreds of instructions, with calls, tables and carries.
#[test]
fn the_math_library_agrees_with_the_hosts() {
    macro_rules! functions {
        ($float:ty, $($text:literal $method:ident($($b:ident)?)),*) => {
            &[$(($text, |a, _b| {
                $(let $b = <$float>::from_bits(_b as _) % 3.0;)?
                <$float>::from_bits(a as _).$method($($b)?).to_bits().into()
            })),*]
        };
    }
    macro_rules! check {
        ($float:ty, $name:literal) => {
            let rows: &[Row] = functions!($float, "sin(a)" sin(), "cos(a)" cos(), "tan(a)" tan(), "exp(a)" exp(),
                "log(a)" ln(), "atan(a)" atan(), "tanh(a)" tanh(), "pow(a, fmod(b, decltype(b)(3)))" powf(b));
            table($name, &pairs(&[0.3, 1.7, 20.5, 1e9, 3e22], |n: $float| n.to_bits().into()), rows, |got, expected| got.abs_diff(expected) <= 4);
        };
    }
    check!(f64, "double");
    check!(f32, "float");
}

#[test]
fn divergent_loops_calls_and_local_arrays() {
    let before = "__noinline__ __device__ int collatz(unsigned n, int* peak) { int steps = 0;
        for (; n != 1; steps++) { n = n & 1 ? 3 * n + 1 : n / 2; if (n > *peak) *peak = n; } return steps; }";
    let body = "int peaks[4] = {0, 0, 0, 0}; if (i % 5) { out[i] = collatz(i, peaks + i % 4); out[i] += 1000 * peaks[in[0]]; }";
    let expected = (0..70_u64).map(|i| {
        let path: Vec<u64> =
            std::iter::successors(Some(i), |&n| (n > 1).then(|| if n % 2 == 1 { 3 * n + 1 } else { n / 2 }))
                .skip(1)
                .collect();
        if i % 5 == 0 {
            0
        } else {
            path.len() as u64 + if i % 4 == 3 { 1000 * path.iter().max().unwrap() } else { 0 }
        }
    });
    assert_eq!(attempt(before, body, [2, 35], &[3], 70).unwrap().0, Vec::from_iter(expected));
}

#[test]
fn shared_memory_barriers_and_atomics() {
    let scan = "__shared__ u64 s[96]; int t = threadIdx.x; s[t] = in[i];
        for (int gap = 1; gap < 96; gap *= 2) { __syncthreads(); u64 add = t >= gap ? s[t - gap] : 0; __syncthreads(); s[t] += add; }
        out[i] = s[t];";
    let input: Vec<u64> = (0..192).map(|i| i * i).collect();
    assert_eq!(
        run(scan, [2, 96], &input, 192),
        Vec::from_iter((0..192).map(|i| input[i / 96 * 96..=i].iter().sum::<u64>()))
    );

    let atomics =
        "atomicAdd(out, u64(i)); atomicMax((int*)(out + 1), i - 50); atomicAdd((double*)(out + 2), 0.5);
        atomicAdd(out + 3, u64(atomicCAS(out + 4, 0, 7) == 0)); atomicOr(out + 5, 1ull << i % 64);";
    assert_eq!(run(atomics, [3, 40], &[], 6), [7140, 69, 60_f64.to_bits(), 1, 7, u64::MAX]);
}

#[test]
fn shuffles_and_votes() {
    let body = "unsigned all = ~0u; u64* o = out + 6 * i; o[0] = __shfl_down_sync(all, i, 3); o[1] = __shfl_up_sync(all, i, 2, 8);
        o[2] = __shfl_xor_sync(all, u64(i) << 33, 5); o[3] = __shfl_sync(all, i, 1, 4);
        o[4] = __ballot_sync(all, i % 3 == 0); if (i < 16) o[5] = __all_sync(0xffff, i < 16) + 2 * __any_sync(0xffff, i > 20);";
    let expected = (0..32).flat_map(|i| {
        [
            if i < 29 { i + 3 } else { i },
            if i % 8 < 2 { i } else { i - 2 },
            (i ^ 5) << 33,
            i / 4 * 4 + 1,
            0x4924_9249,
            u64::from(i < 16),
        ]
    });
    assert_eq!(run(body, [1, 32], &[], 192), Vec::from_iter(expected));
}

#[test]
fn each_kind_of_fault_is_found_on_its_line() {
    use FaultKind::*;
    let cases = [
        (OutOfBounds, "out[i] = in[i - 1];"),
        (OutOfBounds, "__shared__ u64 s[63]; s[threadIdx.x] = i; __syncthreads(); out[i] = s[in[0]];"),
        (OutOfBounds, "u64 a[3] = {in[0], in[1], in[2]}; out[i] = a[in[0] + 9];"),
        (Misaligned, "out[i] = *(const u64*)((const char*)in + 4);"),
        (Unwritten, "__shared__ u64 s[64]; if (i) s[threadIdx.x] = i; __syncthreads(); out[i] = s[in[0]];"),
        (Unwritten, "u64 a[9]; a[in[0] + 1] = i; out[i] = a[in[1]];"),
        (Race, "out[threadIdx.x] = i;"),
        (Race, "out[i] = 1; __syncthreads(); if (i == 64) out[i] = out[3];"),
        (Race, "atomicAdd(out, 1); if (i == 127) out[1] = out[0];"),
        (Race, "if (i == 0) out[1] = *(volatile u64*)out; atomicAdd(out, 1);"),
        (Race, "__shared__ volatile u64 s[64]; s[threadIdx.x] = i; out[i] = s[threadIdx.x ^ 1];"),
        (DivergentBarrier, "if (threadIdx.x < 40) { out[i] = 1; __syncthreads(); }"),
        (DivergentBarrier, "if (threadIdx.x < 9) out[i] = __shfl_sync(~0u, i, 0); __syncthreads();"),
        (Trap, "if (i == 70) __trap();"),
    ];
    for (kind, body) in cases {
        let fault = attempt("", body, [2, 64], &[0; 128], 128).expect_err(body);
        assert_eq!((fault.kind, fault.kernel.as_str()), (kind, "test"), "{fault}");
        assert_eq!(fault.site.unwrap().lines.last(), Some(&(3, body.into())));
    }
}

#[test]
fn what_is_ordered_is_no_race() {
    run(
        "__shared__ u64 s[64]; s[threadIdx.x] = i; __syncwarp(); out[i] = s[threadIdx.x ^ 1];",
        [2, 64],
        &[],
        128,
    );
    assert_eq!(run("((char*)out)[i] = i + 1;", [2, 4], &[], 1), [0x0807_0605_0403_0201]);
}

#[test]
fn an_unknown_instruction_or_modifier_is_an_error() {
    for instruction in ["sad.u32 %0, %0, %0, %0;", "add.sat.s32 %0, %0, %0;"] {
        let fault =
            load(&mut gpu(), "", &format!("int n = i; asm(\"{instruction}\" : \"+r\"(n)); out[i] = n;"))
                .err()
                .unwrap();
        assert!(
            fault.kind == FaultKind::Unsupported
                && fault.message.contains(instruction.split(' ').next().unwrap()),
            "{fault}"
        );
    }
}

#[test]
fn illegal_launches() {
    let mut gpu = gpu();
    let mut function = load(&mut gpu, "", "__shared__ volatile int word; if (out) word = i;").unwrap();
    let null = [0; 8];
    let refused = |gpu: &mut Gpu, function: &Function, grid, block, shared| {
        gpu.launch(function, Shape { grid, block, shared }, &[&null, &null])
            .is_err_and(|fault| fault.kind == FaultKind::IllegalLaunch)
    };
    assert!(!refused(&mut gpu, &function, [1; 3], [1024, 1, 1], 49_148));
    for (grid, block, shared) in [
        ([1, 65_536, 1], [1; 3], 0),
        ([0, 1, 1], [1; 3], 0),
        ([1; 3], [33, 32, 1], 0),
        ([1; 3], [1, 1, 65], 0),
        ([1; 3], [1; 3], 49_152),
    ] {
        assert!(refused(&mut gpu, &function, grid, block, shared), "{grid:?} {block:?} {shared}");
    }
    gpu.allow_dynamic_shared(&mut function, 49_152).unwrap();
    assert!(!refused(&mut gpu, &function, [1; 3], [1; 3], 49_152));
    assert!(gpu.allow_dynamic_shared(&mut function, 163 * 1024).is_err());
    function.registers = 65;
    assert!(refused(&mut gpu, &function, [1; 3], [1024, 1, 1], 0));
    assert!(
        gpu.launch(&function, Shape { grid: [1; 3], block: [1; 3], shared: 0 }, &[&null, &null[..4]])
            .is_err()
    );
}

#[test]
fn counts_are_those_worked_out_by_hand() {
    let counts = |body| attempt("", body, [2, 32], &[0; 256], 64).unwrap().1;
    let copy = counts("((double*)out)[i] = fma(((const double*)in)[i], 3.0, 1.0);");
    assert_eq!(
        (copy.sectors, copy.coalescing(), copy.bytes_read, copy.bytes_written, copy.flops),
        (32, Some(1.0), 512, 512, 128)
    );
    let strided = counts("out[i] = in[4 * i];");
    assert_eq!((strided.sectors, strided.useful_bytes), (64 + 16, 1024));
    let overlapping = counts("out[i] = in[i] ^ in[i + 1];");
    assert_eq!((overlapping.sectors, overlapping.bytes_read), (16 + 18 + 16, 520));
    // A store and a load in each of two warps. With a stride of `s` words, gcd(s, 32) lanes share a bank.
    for (stride, conflicts) in [(1, 0), (2, 1), (32, 31), (33, 0)] {
        let body = format!(
            "__shared__ volatile int s[1056]; s[{stride} * threadIdx.x] = i; __syncthreads(); out[i] = s[0];"
        );
        let shared = attempt("", &body, [2, 32], &[], 64).unwrap().1;
        assert_eq!((shared.shared_turns, shared.bank_conflicts), (4, 2 * conflicts));
    }
}

fn doubles(gpu: &mut Gpu, values: &[f64]) -> u64 {
    let address = gpu.allocate(8 * values.len()).unwrap();
    gpu.upload(address, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>()).unwrap();
    address
}

fn read_doubles(gpu: &mut Gpu, address: u64, count: usize) -> Result<Vec<f64>, Fault> {
    let mut bytes = vec![0; 8 * count];
    gpu.download(address, &mut bytes)
        .map(|()| bytes.as_chunks().0.iter().map(|word| f64::from_le_bytes(*word)).collect())
}

#[test]
fn transforms_follow_the_advanced_layout() {
    let mut gpu = gpu();
    let points: Vec<f64> = (0..40).map(|n| f64::from(n * n % 17)).collect();
    let (real, complex) = (doubles(&mut gpu, &points), gpu.allocate(8 * 36).unwrap());
    // Two interleaved transforms of 3 x 4 points, in rows of 6.
    let layouts = [
        Embedding { embed: vec![3, 6], stride: 2, distance: 1 },
        Embedding { embed: vec![3, 3], stride: 1, distance: 9 },
    ];
    gpu.transform(
        &FftPlan::new(FftKind::RealToComplex, 8, &[3, 4], 2, Some(layouts.clone())).unwrap(),
        real,
        complex,
    )
    .unwrap();
    let by_definition = (0..18).flat_map(|n| {
        let terms = (0..12).map(|m| {
            (
                points[n / 9 + 2 * (m / 4 * 6 + m % 4)],
                (m / 4 * (n / 3 % 3)) as f64 / 3.0 + (m % 4 * (n % 3)) as f64 / 4.0,
            )
        });
        let term = |(point, turns): (f64, f64)| {
            [point * (std::f64::consts::TAU * turns).cos(), -point * (std::f64::consts::TAU * turns).sin()]
        };
        terms.map(term).fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
    });
    assert!(distance(&read_doubles(&mut gpu, complex, 36).unwrap(), &Vec::from_iter(by_definition)) < 1e-12);

    let [input, output] = layouts;
    gpu.transform(
        &FftPlan::new(FftKind::ComplexToReal, 8, &[3, 4], 2, Some([output, input])).unwrap(),
        complex,
        real,
    )
    .unwrap();
    let unnormalised =
        points.iter().enumerate().map(|(n, point)| if n < 36 && n % 12 < 8 { 12.0 * point } else { *point });
    assert!(distance(&read_doubles(&mut gpu, real, 40).unwrap(), &Vec::from_iter(unnormalised)) < 1e-12);
    assert_eq!(
        read_doubles(&mut gpu, complex, 1).unwrap_err().kind,
        FaultKind::Unwritten,
        "its input is destroyed"
    );
}

#[test]
fn a_misaligned_short_or_asymmetric_fft_buffer_is_caught() {
    let mut gpu = gpu();
    let (real, complex) = (doubles(&mut gpu, &[1.0; 10]), doubles(&mut gpu, &[1.0; 10]));
    let mut fault = |kind, length, from, to| {
        gpu.transform(&FftPlan::new(kind, 8, &[length], 1, None).unwrap(), from, to).unwrap_err().kind
    };
    assert_eq!(fault(FftKind::RealToComplex, 8, real + 8, complex), FaultKind::Misaligned);
    assert_eq!(fault(FftKind::ComplexToReal, 8, complex, real), FaultKind::IllegalTransform);
    assert_eq!(fault(FftKind::RealToComplex, 10, real, complex), FaultKind::OutOfBounds);
}

#[test]
fn ptx_that_is_spaced_anew_loads_alike_and_damaged_ptx_is_a_fault() {
    let source = format!(
        "{HEAD} __shared__ u64 s[4]; s[i & 3] = in[i]; __syncthreads(); if (i < 3) out[i] = s[i] * 1.5; }}"
    );
    let ptx = Nvrtc::load().unwrap().compile("test.cu", &source, "compute_80", &[]).unwrap().ptx;
    let (words, mut refused) = (Vec::from_iter(ptx.split_inclusive([' ', '\t', ',', '.', '[', '\n'])), 0);
    for seed in 0..3000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let spaced: String = ptx
            .lines()
            .map(|line| line.to_owned() + ["\n", " \r\n", "\n\n", " // ;{\n"][rng.usize(..4)])
            .collect();
        let function = gpu().load(&spaced, "test", "").unwrap();
        assert_eq!(
            (function.static_shared(), Vec::from_iter(function.param_sizes())),
            (32, vec![8, 8]),
            "seed {seed}"
        );
        let (mut damaged, at) = (words.clone(), rng.usize(..words.len()));
        damaged.splice(at..at + rng.usize(..2), rng.choice(&words).copied().filter(|_| rng.bool()));
        let loaded = std::panic::catch_unwind(|| gpu().load(&damaged.concat(), "test", "").is_ok());
        refused += usize::from(!loaded.unwrap_or_else(|_| panic!("seed {seed}")));
    }
    assert!(refused > 500);
}
