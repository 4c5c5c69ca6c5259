//! What must not change the answer of a random small flow, by more than a stated bound.
//!
//! A seed chooses the property and the flow. `PROPERTY_SEEDS=100..400` runs those seeds in place of the first few.

mod setup;

use fastrand::Rng;
use setup::{Along, Answer, Layout, Method, Motion, Setup, Shape, Side};

/// Changes a setup so that a property applies to it, and gives how far the property is missed, and its bound.
type Property = fn(&mut Setup, &mut Rng) -> Result<[f64; 2], String>;

const PROPERTIES: [(&str, Property); 12] = [
    ("other units", units),
    ("permuted and mirrored axes", axes),
    ("a shifted origin", origin),
    ("a uniform velocity added", boost),
    ("a body cut in two", cut),
    ("half the step", half_step),
    ("other output times", outputs),
    ("the balance of momentum", momentum),
    ("agreement under refinement", refinement),
    ("a box cut into blocks", blocks),
    ("stretched cells", stretching),
    ("a motion given as a deformation", deformation),
];

/// What changes nothing but round-off still changes where an iteration stops, and when a step is added.
const EXACT: f64 = 0.01;
/// What changes the steps, or how a body passes the grid, changes the error of discretisation.
const DISCRETE: f64 = 0.1;

fn compare(setup: &Setup, bound: f64, change: impl FnOnce(&mut Setup)) -> Result<[f64; 2], String> {
    let mut other = setup.clone();
    change(&mut other);
    Ok([setup.solve()?.distance(&other.solve()?), bound])
}

fn units(setup: &mut Setup, rng: &mut Rng) -> Result<[f64; 2], String> {
    // A lattice takes a step that is a round number, which it stays under powers of ten.
    let mut power = || {
        10_f64.powf(if setup.method == Method::Lattice {
            rng.i32(-3..=3).into()
        } else {
            6.0 * rng.f64() - 3.0
        })
    };
    let units = [power(), power(), power()];
    compare(setup, EXACT, |other| other.units = units)
}

fn axes(setup: &mut Setup, rng: &mut Rng) -> Result<[f64; 2], String> {
    // Markers are not laid out alike along all axes, except on a circle.
    let bound = if setup.dims == 2 && setup.shape == Shape::Ball { EXACT } else { DISCRETE / 2.0 };
    compare(setup, bound, |other| {
        rng.shuffle(&mut other.axes[..other.dims]);
        other.signs = [(); 3].map(|()| if rng.bool() { 1.0 } else { -1.0 });
    })
}

fn origin(setup: &mut Setup, rng: &mut Rng) -> Result<[f64; 2], String> {
    compare(setup, EXACT, |other| other.origin = [(); 3].map(|()| 10_f64.powf(6.0 * rng.f64())))
}

fn boost(setup: &mut Setup, rng: &mut Rng) -> Result<[f64; 2], String> {
    setup.along = Along::Periodic;
    setup.resolve();
    compare(setup, DISCRETE, |other| other.boost = 2.0 * rng.f64() - 1.0)
}

fn cut(setup: &mut Setup, rng: &mut Rng) -> Result<[f64; 2], String> {
    (setup.shape, setup.deforms) = (Shape::Box, false);
    if matches!(setup.motion, Motion::Free { .. }) {
        setup.motion = Motion::Fixed;
    }
    setup.resolve();
    compare(setup, DISCRETE, |other| other.cut = Some((rng.usize(..other.dims), 0.4 + 0.2 * rng.f64())))
}

fn half_step(setup: &mut Setup, _: &mut Rng) -> Result<[f64; 2], String> {
    setup.resolve();
    let answer = setup.solve()?;
    let other = Setup { cfl: setup.cfl / 2.0, max_dt: Some(answer.longest_step / 2.0), ..setup.clone() };
    Ok([answer.distance(&other.solve()?), DISCRETE])
}

fn outputs(setup: &mut Setup, rng: &mut Rng) -> Result<[f64; 2], String> {
    compare(setup, DISCRETE / 2.0, |other| other.outputs = Some(2.0 + 5.0 * rng.f64()))
}

fn momentum(setup: &mut Setup, _: &mut Rng) -> Result<[f64; 2], String> {
    (setup.along, setup.across, setup.touches) = (Along::Periodic, Side::Periodic, false);
    (setup.layout, setup.is_hot, setup.deforms) = (Layout::Uniform, false, false);
    setup.resolve();
    // The loads of a sharp method come from its stresses, which are only as good as the grid.
    let bound = if matches!(setup.method, Method::Direct | Method::Lattice) { 0.02 } else { 1.5 * DISCRETE };
    Ok([setup.solve()?.imbalance, bound])
}

fn refinement(setup: &mut Setup, _: &mut Rng) -> Result<[f64; 2], String> {
    setup.dims = 2;
    setup.resolve();
    let peer = if setup.method == Method::Ghost { Method::Direct } else { Method::Ghost };
    let end = setup.end();
    let apart = |cells: usize| -> Result<f64, String> {
        let solve = |method| -> Result<Answer, String> {
            Setup { method, cells, end: Some(end), ..setup.clone() }.solve()
        };
        Ok(solve(setup.method)?.distance(&solve(peer)?))
    };
    Ok([apart(2 * setup.cells)?, (0.8 * apart(setup.cells)?).max(DISCRETE / 2.0)])
}

fn blocks(setup: &mut Setup, _: &mut Rng) -> Result<[f64; 2], String> {
    setup.layout = Layout::Uniform;
    compare(setup, EXACT, |other| other.layout = Layout::Blocks)
}

fn stretching(setup: &mut Setup, _: &mut Rng) -> Result<[f64; 2], String> {
    setup.layout = Layout::Uniform;
    if setup.method == Method::Lattice {
        setup.method = Method::Direct;
    }
    setup.resolve();
    compare(setup, DISCRETE, |other| other.layout = Layout::Stretched)
}

fn deformation(setup: &mut Setup, _: &mut Rng) -> Result<[f64; 2], String> {
    (setup.motion, setup.deforms) = (Motion::Plunging, false);
    setup.resolve();
    compare(setup, DISCRETE, |other| other.deforms = true)
}

#[test]
fn random_flows_have_the_properties_of_the_physics() {
    let seeds = std::env::var("PROPERTY_SEEDS").unwrap_or("0..24".into());
    let [first, end] =
        <[&str; 2]>::from(seeds.split_once("..").expect("a range")).map(|it| it.parse::<u64>().unwrap());
    let mut failed = Vec::new();
    for seed in first..end {
        let (mut rng, (name, property)) =
            (Rng::with_seed(seed), PROPERTIES[seed as usize % PROPERTIES.len()]);
        let mut setup = Setup::random(&mut rng);
        setup.suit_lattice();
        match property(&mut setup, &mut rng) {
            Ok([miss, bound]) if miss <= bound => println!("seed {seed}, {name}: {miss:.1e} of {bound:.1e}"),
            outcome => {
                println!("seed {seed}, {name}: FAILED with {outcome:?}: {setup:?}\n{}", setup.toml());
                failed.push(seed);
            }
        }
    }
    assert!(failed.is_empty(), "the seeds {failed:?} failed");
}
