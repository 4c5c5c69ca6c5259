//! Lattice Boltzmann: beside lbmpy, and among more and more propellers.

use std::time::Instant;

use halocline::Flow;
use halocline::runtime::Device;
use halocline_tests::start;

use crate::steps::race;
use crate::{TURNS, median, peers};

const PROPELLERS: [&str; 3] = [
    include_str!("../../../cases/gallery/propellers-1.toml"),
    include_str!("../../../cases/gallery/propellers-6.toml"),
    include_str!("../../../cases/gallery/propellers-18.toml"),
];
const STEPS: u64 = 12;

/// Nanoseconds a cell a step. The difference of two runs leaves out the velocity that is worked out after each.
fn turn(flow: &mut Flow) -> halocline::Result<f64> {
    let (device, cells) = (flow.block().device().clone(), flow.block().grid().cell_count() as f64);
    let mut seconds = |steps: u64| {
        let started = Instant::now();
        device.install(|| flow.advance(steps)).map(|()| started.elapsed().as_secs_f64())
    };
    Ok((seconds(2 + STEPS)? - seconds(2)?) * 1e9 / cells / STEPS as f64)
}

/// The median of each flow's turns.
fn times(flows: &mut [Flow]) -> halocline::Result<Vec<f64>> {
    let mut samples = vec![Vec::new(); flows.len()];
    for _ in 0..TURNS {
        flows
            .iter_mut()
            .zip(&mut samples)
            .try_for_each(|(flow, samples)| turn(flow).map(|time| samples.push(time)))?;
    }
    Ok(samples.into_iter().map(median).collect())
}

pub fn run(device: &Device) -> halocline::Result<()> {
    for precision in ["f64", "f32"] {
        let settings =
            ["body=[]", "initial.velocity=['sin(0.6*pi*y)', 0, 0]", &format!("scheme.precision={precision}")];
        race(
            &format!("no bodies, {precision}"),
            "lbmpy",
            || Ok(times(&mut [start(PROPELLERS[0], &settings, device)?])?[0]),
            || peers::lattice_step(precision, [160, 160, 320]).map(|(time, _)| time),
        )?;
    }
    for strategy in ["kernel", "box"] {
        let flows = PROPELLERS.map(|case| start(case, &[&format!("immersed.strategy={strategy}")], device));
        let times = times(&mut flows.into_iter().collect::<Result<Vec<_>, _>>()?)?;
        for (count, time) in [1, 6, 18].into_iter().zip(&times) {
            println!(
                "{count} propellers, {strategy} strategy: {:.0} million updates a second, {:.0} % of one's",
                1e3 / time,
                100.0 * times[0] / time
            );
        }
    }
    Ok(())
}
