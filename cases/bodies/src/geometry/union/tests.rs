use std::f64::consts::PI;

use super::*;
use crate::geometry::primitives::{cuboid, cylinder, ellipsoid, prism};
use crate::geometry::{Attitude, Distances, Shape, every};

/// A box of twelve triangles.
fn block(low: [f64; 3], high: [f64; 3]) -> Vec<Facet> {
    let corners = [[low[0], low[1]], [high[0], low[1]], [high[0], high[1]], [low[0], high[1]]];
    let mesh = prism(&corners.map(|[x, y]| Vector::new(x, y, 0.0)), 1.0);
    let place = |it: Vector| Vector::new(it.x, it.y, if it.z < 0.0 { low[2] } else { high[2] });
    mesh.facets().map(|facet| facet.map(place)).collect()
}

fn slab(from: f64, to: f64) -> Vec<Facet> {
    block([from, 0.0, 0.0], [to, 1.0, 1.0])
}

fn cube(from: f64, to: f64) -> Vec<Facet> {
    block([from; 3], [to; 3])
}

fn moved(facets: impl IntoIterator<Item = Facet>, map: impl Fn(Vector) -> Vector) -> Vec<Facet> {
    facets.into_iter().map(|facet| facet.map(&map)).collect()
}

fn reversed(facets: Vec<Facet>) -> Vec<Facet> {
    facets.into_iter().map(|[a, b, c]| [a, c, b]).collect()
}

fn shape(facets: &[Facet]) -> Shape {
    Shape::Mesh { mesh: Mesh::new(facets), is_mirrored: false, uncapped: None }
}

#[track_caller]
fn assert_measures(shape: &Shape, area: f64, volume: f64, tolerance: f64) {
    let found = [shape.area(3), shape.solid(3).unwrap().amount];
    assert!(
        (found[0] / area - 1.0).abs() < tolerance && (found[1] / volume - 1.0).abs() < tolerance,
        "{found:?}"
    );
}

/// Ways to draw the unit cube, each with the volume of its material.
fn unit_cubes() -> Vec<(Vec<Facet>, f64)> {
    let eighth =
        |index: [usize; 3]| block(index.map(|n| n as f64 / 2.0), index.map(|n| n as f64 / 2.0 + 0.5));
    let wall = |n: usize| {
        let (mut low, mut high) = ([0.0; 3], [1.0; 3]);
        (low[n / 2], high[n / 2]) = if n.is_multiple_of(2) { (0.0, 0.25) } else { (0.75, 1.0) };
        block(low, high)
    };
    let (hollow, walls) =
        ([cube(0.0, 1.0), reversed(cube(0.25, 0.75))].concat(), Vec::from_iter((0..6).flat_map(wall)));
    let mirrored = moved(slab(0.0, 0.5), |it| Vector::new(1.0 - it.x, it.y, it.z));
    let finer = moved(cuboid(Vector::new(0.5, 1.0, 1.0)).facets(), |it| it + Vector::new(0.75, 0.5, 0.5));
    vec![
        ([slab(0.0, 0.5), slab(0.5, 1.0)].concat(), 1.0),
        ([slab(0.0, 0.5), mirrored.clone()].concat(), 1.0),
        ([slab(0.0, 0.5), reversed(mirrored)].concat(), 1.0),
        ([slab(0.0, 0.5), finer].concat(), 1.0),
        (every([0; 3], [2; 3], 1).flat_map(eighth).collect(), 1.0),
        ([slab(0.0, 0.7), slab(0.3, 1.0)].concat(), 1.0),
        ([slab(0.0, 0.7), reversed(slab(0.3, 1.0))].concat(), 1.0),
        ([slab(0.0, 0.4), slab(0.0, 1.0)].concat(), 1.0),
        ([cube(0.0, 1.0), cube(0.2, 0.6)].concat(), 1.0),
        ([hollow.clone(), cube(0.4, 0.6)].concat(), 0.883),
        ([hollow.clone(), cube(0.25, 0.45)].concat(), 0.883),
        (hollow, 0.875),
        ([walls.clone(), cube(0.4, 0.6)].concat(), 0.883),
        (walls, 0.875),
    ]
}

#[test]
fn a_cube_is_the_same_whatever_solids_it_is_made_of() {
    for (n, (facets, material)) in unit_cubes().into_iter().enumerate() {
        let shape = shape(&facets);
        assert_measures(&shape, 6.0, 1.0, 1e-12);
        let (solid, middle) = (shape.solid(3).unwrap(), Vector::repeat(0.5));
        assert!(
            (solid.centroid - middle).norm() + (solid.inertia() - nalgebra::Matrix3::identity() / 6.0).norm()
                < 1e-12
        );
        assert!((shape.material(3).unwrap().amount - material).abs() < 1e-12, "{n}");
        assert!((shape.frontal_area(&Vector::x()).unwrap() - 1.0).abs() < 1e-12, "{n}");
        assert!(
            shape.markers(3, 0.2, None).iter().all(|it| ((it.point - middle).amax() - 0.5).abs() < 1e-12)
        );
        assert_eq!(shape.interior(3, 0.125, Vector::repeat(0.0625)).len(), 512, "{n}");
        let (region, distances) =
            (shape.region(3).unwrap(), Distances::new(&shape, 3, [0.25; 2], 1e6).unwrap());
        for point in every([0; 3], [8; 3], 1).map(|index| Vector::from(index.map(|n| (n as f64 + 0.5) / 8.0)))
        {
            assert!(region.contains(&point) && !region.contains(&(point - Vector::x())));
            assert!((distances.at(&point) - ((point - middle).amax() - 0.5)).abs() < 1e-12, "{n} {point}");
        }
    }
}

#[test]
fn faces_still_touch_when_they_are_turned_and_rounded_to_single_precision() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        let turn = Attitude::from_scaled_axis(Vector::from_fn(|_, _| 4.0 * rng.f64()));
        for (facets, material) in unit_cubes() {
            let shape = shape(&moved(facets, |it| (turn * it).map(|along| f64::from((along + 3.0) as f32))));
            assert_measures(&shape, 6.0, 1.0, 1e-4);
            // Even a sliver left inside would count as a wall in the table of distances.
            let Shape::Mesh { mesh, .. } = &shape else { unreachable!() };
            let depth = |[a, b, c]: Facet| {
                0.5 - turn
                    .inverse_transform_vector(&((a + b + c) / 3.0).add_scalar(-3.0))
                    .add_scalar(-0.5)
                    .amax()
            };
            assert!(mesh.facets().all(|facet| depth(facet) < 1e-4));
            assert!((shape.material(3).unwrap().amount - material).abs() < 1e-4);
        }
    }
}

#[test]
fn no_ray_slips_through_the_gap_between_faces_that_touch() {
    let halves = [cube(0.0, 1.0), block([0.0, 1.0 + 4e-6, 0.0], [1.0, 2.0, 1.0])].concat();
    assert_eq!(
        shape(&halves)
            .interior(3, 0.25, Vector::new(0.0, 1.125 + 2e-6, 0.0))
            .iter()
            .filter(|it| it.y > 0.1 && it.y < 1.9)
            .count(),
        7 * 16
    );
}

#[test]
fn solids_that_cross_have_the_area_and_volume_of_their_union() {
    assert_measures(&shape(&[cube(0.0, 1.0), cube(0.5, 1.5)].concat()), 10.5, 1.875, 1e-12);
    assert_measures(
        &shape(&[cube(0.0, 1.0), block([0.2, 0.3, 1.0], [0.7, 0.8, 1.5])].concat()),
        7.0,
        1.125,
        1e-12,
    );
    // Each unit sphere loses a cap of height 1/2.
    let ball = ellipsoid(Vector::repeat(2.0));
    let balls = [ball.facets().collect(), moved(ball.facets(), |it| it + OBLIQUE)].concat();
    assert_measures(&shape(&balls), 6.0 * PI, 2.25 * PI, 1e-3);
    // Two rods of radius 1 have Steinmetz's solid in common, of area 16 and volume 16/3.
    let rods =
        Vec::from_iter([0, 1].into_iter().flat_map(|axis| Vec::from_iter(cylinder(2.0, 4.0, axis).facets())));
    assert_measures(&shape(&rods), 20.0 * PI - 16.0, 8.0 * PI - 16.0 / 3.0, 1e-3);
}

#[test]
fn meshes_with_nothing_to_merge_keep_their_triangles() {
    let ball: Vec<_> = ellipsoid(Vector::repeat(1.0)).facets().collect();
    let two_sided = [ball.clone(), reversed(ball.clone())].concat();
    let open = [&slab(0.0, 0.5)[..], &slab(0.5, 1.0)[1..]].concat();
    let apart = [cube(0.0, 1.0), block([1.0, 1.0, 0.0], [2.0, 2.0, 1.0]), cube(3.0, 4.0)].concat();
    for (facets, holes, is_solid) in
        [(ball, 0, true), (apart, 0, true), (two_sided, 0, false), (open, 1, false)]
    {
        let mesh = Mesh::new(&facets);
        assert!(mesh.facets().eq(facets) && mesh.holes.len() == holes && mesh.solid().is_some() == is_solid);
    }
}
