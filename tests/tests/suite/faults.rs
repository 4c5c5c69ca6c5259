//! Faults planted in generated kernels, each of which the simulator must catch.

use halocline::runtime::{Device, Error, Fault, FaultKind, Kernel, Precision, Schedule, Strategy, verify};
use halocline_bodies::kernels::transfer::spread_impulse_roma3;
use halocline_navier_stokes::kernels::momentum::predict_central2;
use halocline_navier_stokes::kernels::projection::pressure_source;

const TILED: Option<Strategy> = Some(Strategy::Tiled);

/// The fault in a kernel with `from` replaced by `to`, and its source.
fn planted(kernel: &Kernel, strategy: Option<Strategy>, from: &str, to: &str) -> (Fault, String) {
    let edit = |source: String| {
        assert!(source.contains(from), "the source has no `{from}`");
        source.replace(from, to)
    };
    // SAFETY: it runs on the simulator alone.
    let kernel = unsafe { Kernel::for_cuda(&kernel.ir(3).unwrap(), edit) };
    let device = Device::cuda_sim("sm_80").unwrap();
    device.set_schedule(kernel, 3, strategy.map(|strategy| Schedule::new(strategy, 3)));
    match verify::check(kernel, &device, Precision::F64) {
        Err(Error::Fault(fault)) => (fault, kernel.cuda_source(3, Precision::F64).unwrap()),
        other => panic!("no fault was found: {other:?}"),
    }
}

#[test]
fn a_removed_barrier() {
    let barrier = "__syncthreads();  // the tiles are whole";
    let (fault, _) = planted(predict_central2.kernel(), TILED, barrier, "");
    assert!(
        matches!(fault.kind, FaultKind::Race | FaultKind::Unwritten) && fault.message.contains("shared"),
        "{fault}"
    );
}

#[test]
fn a_ring_with_no_room_for_the_layers_that_are_prefetched() {
    let room = "(MARCHES && PREFETCH ? STRIDE : 0)";
    let (fault, _) = planted(predict_central2.kernel(), Some(Strategy::Marching), room, "0");
    assert!(fault.kind == FaultKind::Race && fault.message.contains("shared memory"), "{fault}");
}

#[test]
fn copies_that_are_not_waited_for() {
    let edit = |source: String| source.replace("cp.async.wait_all;", "");
    // SAFETY: it runs on the simulator alone.
    let kernel = unsafe { Kernel::for_cuda(&pressure_source::KERNEL.ir(3).unwrap(), edit) };
    let device = Device::cuda_sim("sm_80").unwrap();
    device.set_schedule(kernel, 3, TILED.map(|strategy| Schedule::new(strategy, 3)));
    assert!(matches!(verify::check(kernel, &device, Precision::F64), Err(Error::Mismatch(_))));
}

#[test]
fn a_halo_one_too_small() {
    let (fault, source) =
        planted(&pressure_source::KERNEL, TILED, "Tiles<1, 0, 0, 0, 0, 0, 1,", "Tiles<1, 0, 0, 0, 0, 0, 0,");
    assert_eq!((fault.kind, fault.kernel.as_str()), (FaultKind::Unwritten, "pressure_source_3d"));
    let site = fault.site.as_ref().unwrap();
    assert_eq!((site.block, site.thread), ([0, 0, 0], [0, 0, 1]));
    let (number, text) = site.lines.last().unwrap();
    assert!(text.contains("u_z(at, 0, 0, 1)") && source.lines().nth(number - 1) == Some(text), "{fault}");
}

#[test]
fn a_spread_that_is_not_atomic() {
    let atomic = "atomicAdd(field.address(cell(domain, x, y, z)), weight * density);";
    let (fault, _) = planted(
        spread_impulse_roma3.kernel(),
        None,
        atomic,
        "*field.address(cell(domain, x, y, z)) += weight * density;",
    );
    assert!(fault.kind == FaultKind::Race && fault.message.contains("global"), "{fault}");
    assert!(fault.to_string().contains("+= weight * density"), "{fault}");
}

#[test]
fn a_missing_bounds_guard() {
    let (fault, _) = planted(spread_impulse_roma3.kernel(), None, "if (sweep.inside())", "");
    assert_eq!(fault.kind, FaultKind::OutOfBounds);
    assert_eq!(fault.message, "8 bytes at offset 1200 of a global allocation of 1200 bytes");
    assert_eq!(fault.site.map(|site| (site.block, site.thread)), Some(([2, 0, 0], [22, 0, 0])));
    let (fault, _) = planted(&pressure_source::KERNEL, Some(Strategy::Untiled), "if (sweep.inside())", "");
    assert!(matches!(fault.kind, FaultKind::OutOfBounds | FaultKind::Race), "{fault}");
}

#[test]
fn a_barrier_inside_the_guard() {
    let (fault, _) = planted(
        &pressure_source::KERNEL,
        None,
        "const Point at = sweep.point();",
        "const Point at = sweep.point(); __syncthreads();",
    );
    assert_eq!(fault.kind, FaultKind::DivergentBarrier);
}
