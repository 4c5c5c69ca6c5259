//! Whole steps.

use halocline::Flow;
use halocline::runtime::Device;
use halocline_tests::start;

use crate::peers::Sides;
use crate::{LARGE, TURNS, UNEVEN, Work, median, peers, times};

const SPHERE: &str = include_str!("../../../cases/gallery/sphere-inflow.toml");
const VORTEX: &str = include_str!("../../../cases/gallery/vortex-2d.toml");

/// A smooth flow in a periodic box, or between walls along z as CaNS has them.
pub fn smooth([nx, ny, nz]: [usize; 3], walls: bool, implicit: bool) -> String {
    let (z, diffusion) =
        (if walls { "wall" } else { "periodic" }, if implicit { "implicit" } else { "explicit" });
    format!(
        r#"domain = {{ x = {{ min = 0, max = 2, cells = {nx} }}, y = {{ min = 0, max = 1, cells = {ny} }}, z = {{ min = 0, max = 1, cells = {nz} }} }}
        boundary = {{ x = "periodic", y = "periodic", z = "{z}" }}
        fluid.viscosity = 0.001
        initial.velocity = ["z*(1 - z)*y*(1 - y)", "x*(2 - x)*z*(1 - z)", 0]
        time = {{ dt = 1e-4, steps = 1 }}
        scheme = {{ diffusion = "{diffusion}" }}"#
    )
}

pub fn label(walls: bool, implicit: bool) -> String {
    format!(
        "{} {}",
        if walls { "channel" } else { "periodic" },
        if implicit { "implicit" } else { "explicit" }
    )
}

fn flow(device: &Device, shape: [usize; 3], walls: bool, implicit: bool) -> halocline::Result<Flow> {
    start(&smooth(shape, walls, implicit), &[], device)
}

pub fn step_times<const N: usize>(mut flows: [Flow; N]) -> [f64; N] {
    let blocks = flows.each_ref().map(|flow| flow.blocks().clone());
    let mut firsts = blocks.iter().map(|blocks| &blocks[0]);
    let times = times(
        flows.each_mut().map(|flow| (firsts.next().unwrap(), Box::new(|| flow.step().unwrap()) as Work<'_>)),
    );
    std::array::from_fn(|n| {
        times[n] * blocks[n][0].grid().cell_count() as f64 / blocks[n].domain().cell_count() as f64
    })
}

/// Our step and a rival's, if that is at hand. They take turns.
pub fn race(
    label: &str,
    rival: &str,
    ours: impl Fn() -> halocline::Result<f64>,
    theirs: impl Fn() -> Option<f64>,
) -> halocline::Result<()> {
    let (mut our_times, mut their_times) = (Vec::new(), Vec::new());
    for _ in 0..TURNS {
        our_times.push(ours()?);
        their_times.extend(theirs());
    }
    let (ours, theirs) = (median(our_times), (!their_times.is_empty()).then(|| median(their_times)));
    let theirs = theirs.map(|time| format!(", {rival} {time:.1}, ratio {:.2}", time / ours));
    println!("{label}: {ours:.2}{}", theirs.unwrap_or_default());
    Ok(())
}

pub fn against_cans(device: &Device) -> halocline::Result<()> {
    for shape in [LARGE, UNEVEN] {
        for (walls, implicit) in [(false, false), (false, true), (true, false), (true, true)] {
            race(
                &format!("{shape:?} {}", label(walls, implicit)),
                "CaNS",
                || Ok(step_times([flow(device, shape, walls, implicit)?])[0]),
                || peers::cans_step(shape, if walls { Sides::Channel } else { Sides::Periodic }, implicit),
            )?;
        }
    }
    Ok(())
}

pub fn scaling(device: &Device) -> halocline::Result<()> {
    let sphere = |device: &Device, settings: &[&str]| start(SPHERE, settings, device);
    let flows =
        [sphere(device, &[])?, sphere(&Device::cpu(1)?, &[])?, sphere(device, &["scheme.precision=f32"])?];
    let [two, one, single] = step_times(flows);
    println!(
        "sphere-inflow: {two:.1}; one thread {one:.1}, ratio {:.2}; f32 {single:.1}, ratio {:.2}",
        one / two,
        two / single
    );

    let [small, large] =
        step_times([flow(device, LARGE, false, true)?, flow(device, [640, 256, 256], false, true)?]);
    println!(
        "periodic implicit, 4 million cells {small:.1}, 42 million {large:.1}: {:+.0} %",
        100.0 * (large / small - 1.0)
    );

    let plane = |cells: usize| {
        start(
            VORTEX,
            &[&format!("domain.x.cells={cells}"), &format!("domain.y.cells={cells}"), "time.dt=1e-4"],
            device,
        )
    };
    let [tiny, small, large] = step_times([plane(2)?, plane(256)?, plane(2048)?]);
    let overhead = 100.0 * 4.0 * tiny / (65_536.0 * small);
    println!(
        "2-D implicit: 256x256 {small:.1}, 2048x2048 {large:.1}; a step of 2x2 cells takes {overhead:.1} % of one of 256x256"
    );
    Ok(())
}

/// What the simulator counts in one step of the sphere case on three grids, and the time that this projects to on an
/// A100. It takes minutes.
pub fn traffic(_: &Device) -> halocline::Result<()> {
    for shape in [4, 2, 1].map(|coarser| LARGE.map(|cells| cells / coarser)) {
        let (device, sizes) = (
            Device::cuda_sim("sm_80")?,
            [0, 1, 2].map(|a| format!("domain.{}.cells={}", ["x", "y", "z"][a], shape[a])),
        );
        let mut flow = start(SPHERE, &sizes.each_ref().map(String::as_str), &device)?;
        device.take_traffic();
        flow.step()?;
        let (traffic, card) = device.take_traffic().zip(device.card()).expect("it is the simulator");
        let (cells, mut total, mut launches) = (flow.block().grid().cell_count() as f64, 0.0, 0);
        for (name, counts) in &traffic.kernels {
            let bytes = (counts.bytes_read + counts.bytes_written) as f64 / cells;
            let used = 100.0 * counts.coalescing().unwrap_or(f64::NAN);
            println!(
                "  {name}: {} launches, {bytes:.1} bytes a cell, {used:.1} % of its sectors used",
                counts.launches
            );
            (total, launches) = (total + bytes, launches + counts.launches);
        }
        let seconds = halocline::runtime::tune::projected_seconds(&traffic, &card, flow.block().precision());
        println!(
            "a step at {shape:?}: {launches} launches, {} blocking transfers, {total:.0} bytes a cell; that projects to {:.2} ms, or {:.2} ns a cell",
            traffic.blocking_transfers,
            1e3 * seconds,
            1e9 * seconds / cells
        );
    }
    Ok(())
}
