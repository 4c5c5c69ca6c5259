//! Interpolation and spreading.

use halocline::runtime::{Block, Faces, Precision};
use halocline_bodies::kernels::transfer::*;
use halocline_stencils::immersed::{marker_impulse, spread_impulse};
use halocline_tests::{block, distance, values};

const DELTAS: [(marker_impulse::Instance, spread_impulse::Instance); 2] =
    [(marker_impulse_roma3, spread_impulse_roma3), (marker_impulse_peskin4, spread_impulse_peskin4)];

fn random_vectors(count: usize, size: f64, dims: usize, seed: u64) -> Vec<[f64; 3]> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count)
        .map(|_| [0, 1, 2].map(|a| if a < dims { size * (2.0 * random.f64() - 1.0) } else { 0.0 }))
        .collect()
}

fn spread(
    block: &Block,
    kernel: spread_impulse::Instance,
    markers: &[[f64; 3]],
    forces: &[[f64; 3]],
) -> Faces {
    let mut f = block.faces().unwrap();
    spread_impulse(block, kernel, &mut f, &block.vectors(markers).unwrap(), &block.vectors(forces).unwrap())
        .unwrap();
    f
}

/// The impulse that stops a unit volume is minus the interpolated velocity.
fn interpolate(
    block: &Block,
    kernel: marker_impulse::Instance,
    u: &Faces,
    markers: &[[f64; 3]],
) -> Vec<[f64; 3]> {
    let (position, volume) =
        (block.vectors(markers).unwrap(), block.values(&vec![-1.0; markers.len()]).unwrap());
    let [rest, mut velocity, mut total] =
        [(); 3].map(|()| block.vectors(&vec![[0.0; 3]; markers.len()]).unwrap());
    let numbers = marker_impulse::Parameters { beta_nu_dt: 0.0, gain: 1.0, fluid: 1.0, earlier: 0.0 };
    marker_impulse(block, kernel, u, u, &position, &rest, &volume, &mut velocity, &mut total, numbers)
        .unwrap();
    velocity.to_vec().unwrap()
}

/// The integral over the grid of `f` dotted with `field`.
fn integral(block: &Block, f: &Faces, field: impl Fn([f64; 3]) -> [f64; 3]) -> f64 {
    let mut g = block.faces().unwrap();
    g.iter_mut().enumerate().for_each(|(a, g)| g.fill(|point| field(point)[a]).unwrap());
    values(f).iter().zip(values(&g)).map(|(f, g)| f * g).sum::<f64>()
        * block.grid().spacing().iter().product::<f64>()
}

fn dot(a: &[[f64; 3]], b: impl Fn(usize) -> [f64; 3]) -> f64 {
    a.iter().enumerate().map(|(marker, a)| (0..3).map(|axis| a[axis] * b(marker)[axis]).sum::<f64>()).sum()
}

#[test]
fn spreading_is_the_adjoint_of_interpolation_also_across_sides() {
    for (cells, periodic) in [(&[11, 9, 13][..], &[true, false, true][..]), (&[2, 12], &[true, false])] {
        let block = block(cells, periodic, Precision::F64, 2);
        let (markers, forces) =
            (random_vectors(300, 1.6, cells.len(), 1), random_vectors(300, 1.0, cells.len(), 2));
        let rough =
            |[x, y, z]: [f64; 3]| [1.0, 2.0, 3.0].map(|k| (97.0 * k * x + 31.0 * y * y + 59.0 * z).sin());
        let mut u = block.faces().unwrap();
        u.iter_mut().enumerate().for_each(|(a, u)| u.fill(|point| rough(point)[a]).unwrap());
        for (interpolation, spreading) in DELTAS {
            let at_markers = interpolate(&block, interpolation, &u, &markers);
            let (on_grid, on_markers) = (
                integral(&block, &spread(&block, spreading, &markers, &forces), rough),
                dot(&forces, |m| at_markers[m]),
            );
            assert!(
                on_markers.abs() > 0.01 && (on_grid - on_markers).abs() < 1e-13,
                "{on_grid} {on_markers}"
            );
        }
    }
}

#[test]
fn spreading_conserves_force_and_torque() {
    for cells in [&[20, 23, 26][..], &[20, 23]] {
        let block = block(cells, &[false; 3][..cells.len()], Precision::F64, 2);
        let (markers, forces) =
            (random_vectors(300, 0.7, cells.len(), 3), random_vectors(300, 1.0, cells.len(), 4));
        for (_, spreading) in DELTAS {
            let f = spread(&block, spreading, &markers, &forces);
            for axis in 0..3 {
                let translation = |_| [0, 1, 2].map(|a| f64::from(a == axis));
                let rotation = |r: [f64; 3]| {
                    [0, 1, 2].map(|a| [0.0, -r[(axis + 2) % 3], r[(axis + 1) % 3]][(a + 3 - axis) % 3])
                };
                assert!(
                    (integral(&block, &f, translation) - dot(&forces, |m| translation(markers[m]))).abs()
                        < 1e-12
                );
                assert!(
                    (integral(&block, &f, rotation) - dot(&forces, |m| rotation(markers[m]))).abs() < 1e-12
                );
            }
        }
    }
}

#[test]
fn the_squared_weights_have_their_published_sums() {
    let block = block(&[16, 16], &[true; 2], Precision::F64, 1);
    let volume: f64 = block.grid().spacing().iter().product();
    for ((_, spreading), sum) in DELTAS.into_iter().zip([1.0 / 2.0, 3.0 / 8.0]) {
        for marker in random_vectors(20, 1.0, 2, 5) {
            let weights = values(&spread(&block, spreading, &[marker], &[[volume, 0.0, 0.0]]));
            assert!((weights.iter().map(|weight| weight * weight).sum::<f64>() - sum * sum).abs() < 1e-14);
        }
    }
}

#[test]
fn spreading_gives_the_same_bits_on_any_number_of_threads() {
    let (markers, forces) = (random_vectors(3000, 1.4, 3, 6), random_vectors(3000, 1.0, 3, 7));
    let on = |threads| {
        values(&spread(
            &block(&[6, 5, 41], &[true; 3], Precision::F64, threads),
            spread_impulse_peskin4,
            &markers,
            &forces,
        ))
    };
    for threads in [2, 3, 7] {
        assert_eq!(distance(&on(1), &on(threads)), 0.0);
    }
}
