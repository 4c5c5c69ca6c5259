//! A step allocates nothing. This is a binary of its own, because it counts every thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use halocline::runtime::Device;

struct Counting;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const EVERYTHING: &str = r#"
    domain.x = { min = -1.5, max = 1.5, cells = 30 }
    domain.y = { min = -1, max = 1, cells = 20 }
    domain.z = { min = -1, max = 1, cells = 19 }
    boundary = { x_min = { type = "inflow", velocity = ["1 + t*y", 0, 0] }, x_max = "outflow", y = "periodic", z = "periodic" }
    fluid = { viscosity = 0.02, force = [0, "x*t", 0] }
    initial.velocity = [1, 0, 0]
    time = { cfl = 0.2, steps = 100 }
    immersed.iterations = 2
    body = [{ name = "ball", shape = { type = "sphere", diameter = 1 }, position = [0, "sin(t)", 0] }]
"#;

#[test]
fn a_step_allocates_nothing() {
    assert_no_allocation(EVERYTHING, &[], 70);
    let bodies = "body=[{ name = 'free', shape = { type = 'box', size = [0.5, 0.5, 0.5] }, free.density = 2 },
        { name = 'flag', shape = { type = 'plate', size = [0.6, 0, 1] }, position = [0, 0.4, 0], deform = ['x', 'y + x*t/9', 'z'] }]";
    assert_no_allocation(EVERYTHING, &[bodies, "immersed.coupling=strong", "time.dt=1e-4"], 10);
    assert_no_allocation(
        EVERYTHING,
        &["scheme.method=lattice-boltzmann", "domain.z.cells=20", "body.ball.position=[0, 0, 0]"],
        10,
    );
    let duct = [
        "grid.refine=0.25",
        "scheme.diffusion=implicit",
        "output.means_from=0",
        "boundary.x_max={type='pressure',value='t'}",
    ];
    assert_no_allocation(include_str!("../../cases/gallery/l-duct.toml"), &duct, 10);
    assert_no_allocation(include_str!("../../cases/gallery/kovasznay.toml"), &["grid.refine=4"], 10);
}

fn assert_no_allocation(case: &str, settings: &[&str], steps: usize) {
    let device = Device::cpu(2).unwrap();
    let mut flow = halocline_tests::start(case, settings, &device).unwrap();
    assert!(ALLOCATIONS.load(Ordering::Relaxed) > 0);
    let during = device.install(|| {
        // Each thread of the pool sets itself up the first time that it steals work.
        (0..10).for_each(|_| flow.step().unwrap());
        let before = ALLOCATIONS.load(Ordering::Relaxed);
        (0..steps).for_each(|_| flow.step().unwrap());
        ALLOCATIONS.load(Ordering::Relaxed) - before
    });
    assert_eq!(during, 0);
}
