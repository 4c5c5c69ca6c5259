//! The part of libcufft that Halocline calls. Numbers are those of NVIDIA's `cufft.h`.

use halocline_sim::{Embedding, FaultKind, FftKind, FftPlan};

use crate::{Machine, Outcome, STREAM, call, give, in_context, require, status};

// The values of `cufftResult`.
const INVALID_PLAN: u32 = 1;
const INVALID_TYPE: u32 = 3;
const INVALID_VALUE: u32 = 4;
const EXEC_FAILED: u32 = 6;
const INVALID_SIZE: u32 = 8;

#[derive(Default)]
pub struct Plan {
    transform: Option<FftPlan>,
    stream: usize,
}

fn plan(plans: &mut [Option<Plan>], handle: i32) -> Outcome<&mut Plan> {
    plans.get_mut(handle as usize).and_then(Option::as_mut).ok_or(INVALID_PLAN)
}

#[unsafe(no_mangle)]
extern "C" fn cufftGetVersion(version: Option<&mut i32>) -> u32 {
    call(|_| give(version, 11_200))
}

#[unsafe(no_mangle)]
extern "C" fn cufftCreate(handle: Option<&mut i32>) -> u32 {
    in_context(|machine| {
        give(handle, machine.plans.len() as i32).map(|()| machine.plans.push(Some(Plan::default())))
    })
}

#[unsafe(no_mangle)]
extern "C" fn cufftDestroy(handle: i32) -> u32 {
    in_context(|machine| {
        machine.plans.get_mut(handle as usize).and_then(Option::take).map(drop).ok_or(INVALID_PLAN)
    })
}

#[unsafe(no_mangle)]
extern "C" fn cufftSetStream(handle: i32, stream: usize) -> u32 {
    in_context(|machine| plan(&mut machine.plans, handle).map(|plan| plan.stream = stream))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn cufftMakePlanMany64(
    handle: i32,
    rank: i32,
    lengths: *const usize,
    input_embed: *const usize,
    input_stride: usize,
    input_distance: usize,
    output_embed: *const usize,
    output_stride: usize,
    output_distance: usize,
    kind: u32,
    batch: usize,
    work_bytes: Option<&mut usize>,
) -> u32 {
    in_context(|machine| {
        let (kind, real_bytes) = match kind {
            0x2a => (FftKind::RealToComplex, 4),
            0x2c => (FftKind::ComplexToReal, 4),
            0x6a => (FftKind::RealToComplex, 8),
            0x6c => (FftKind::ComplexToReal, 8),
            _ => return Err(INVALID_TYPE),
        };
        let sizes = |array: *const usize| {
            // SAFETY: an array that is not null has an entry for each axis.
            (!array.is_null()).then(|| unsafe { std::slice::from_raw_parts(array, rank as usize) }.to_vec())
        };
        let side = |embed, stride, distance| Some(Embedding { embed: sizes(embed)?, stride, distance });
        let layouts = side(input_embed, input_stride, input_distance).zip(side(
            output_embed,
            output_stride,
            output_distance,
        ));
        let transform = FftPlan::new(
            kind,
            real_bytes,
            &sizes(lengths).ok_or(INVALID_VALUE)?,
            batch,
            layouts.map(Into::into),
        );
        plan(&mut machine.plans, handle)?.transform =
            Some(transform.map_err(status).map_err(|_| INVALID_SIZE)?);
        give(work_bytes, 0)
    })
}

fn execute(
    Machine { gpu, plans, .. }: &mut Machine,
    handle: i32,
    kind: (FftKind, usize),
    input: u64,
    output: u64,
) -> Outcome {
    let plan = plan(plans, handle)?;
    let transform =
        plan.transform.as_ref().filter(|transform| transform.kind() == kind).ok_or(INVALID_PLAN)?;
    require(plan.stream >= STREAM, EXEC_FAILED)?;
    gpu.transform(transform, input, output).map_err(|fault| {
        let code = if fault.kind == FaultKind::Misaligned { INVALID_VALUE } else { EXEC_FAILED };
        status(fault);
        code
    })
}

macro_rules! transforms {
    ($($name:ident: $kind:ident, $bytes:literal;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(handle: i32, input: u64, output: u64) -> u32 {
            in_context(|machine| execute(machine, handle, (FftKind::$kind, $bytes), input, output))
        }
    )*};
}

transforms! {
    cufftExecR2C: RealToComplex, 4;
    cufftExecD2Z: RealToComplex, 8;
    cufftExecC2R: ComplexToReal, 4;
    cufftExecZ2D: ComplexToReal, 8;
}
