use std::f64::consts::PI;

use super::primitives::{cuboid, cylinder, ellipse, ellipsoid, naca, plate, prism, rectangle};
use super::*;

fn shape(mesh: Mesh, is_mirrored: bool) -> Shape {
    Shape::Mesh { mesh, is_mirrored, uncapped: None }
}

fn cube() -> Vec<[Vector; 3]> {
    cuboid(Vector::repeat(1.0)).facets().collect()
}

/// The least and the greatest distance from a marker to its nearest neighbour, in spacings.
fn evenness(markers: &[Marker], spacing: f64) -> [f64; 2] {
    let nearest = |one: &Marker| {
        let others = markers.iter().filter(|other| !std::ptr::eq(*other, one));
        others.map(|other| (other.point - one.point).norm() / spacing).fold(f64::INFINITY, f64::min)
    };
    markers.iter().map(nearest).fold([f64::INFINITY, 0.0], |[least, most], it| [least.min(it), most.max(it)])
}

#[test]
fn markers_are_even_and_share_the_whole_area_whatever_the_triangles() {
    let size = Vector::new(1.0, 0.7, 0.5);
    for (shape, dims) in [
        (Shape::Round { diameter: 1.0 }, 3),
        (Shape::Round { diameter: 1.0 }, 2),
        // Triangles far smaller than a cell, far larger, and as thin as needles.
        (shape(ellipsoid(size), false), 3),
        (shape(ellipsoid(size), true), 3),
        (shape(cuboid(size), false), 3),
        (shape(cylinder(0.6, 1.0, 0), false), 3),
        (shape(plate(Vector::new(1.0, 0.0, 2.0), 1), true), 3),
        (Shape::Outline { corners: ellipse(size), is_closed: true }, 2),
        (Shape::Outline { corners: vec![Vector::zeros(), Vector::x()], is_closed: false }, 2),
    ] {
        let (spacing, area) = (0.05, shape.area(dims));
        let (markers, cell) = (shape.markers(dims, spacing, None), 0.05_f64.powi(dims as i32 - 1));
        let ([least, most], count) = (evenness(&markers, spacing), markers.len() as f64 * cell / area);
        assert!((markers.iter().map(|marker| marker.area).sum::<f64>() / area - 1.0).abs() < 1e-12);
        assert!(
            least > 0.4 && most < 1.3 && (0.85..1.25).contains(&count),
            "{least} to {most}, {count} a cell"
        );
        assert!(markers.iter().all(|marker| (0.35..1.7).contains(&(marker.area / cell))));
        if let Some(solid) = shape.solid(dims) {
            let enclosed: f64 =
                markers.iter().map(|it| it.area * it.normal.dot(&it.point) / dims as f64).sum();
            assert!((enclosed / solid.amount - 1.0).abs() < 0.01, "{enclosed} of {}", solid.amount);
        }
    }
}

#[test]
fn markers_lie_on_the_surface_and_keep_its_symmetry() {
    let markers = shape(ellipsoid(Vector::repeat(1.0)), true).markers(3, 0.08, None);
    assert!(markers.iter().all(|marker| (marker.point.norm() - 0.5).abs() < 0.005 * 0.08 + 2e-4));
    for markers in [
        markers,
        Shape::Outline { corners: rectangle(Vector::new(1.0, 0.3, 0.0)), is_closed: true }
            .markers(2, 0.07, None),
    ] {
        assert!(markers.iter().map(|marker| marker.area * marker.point).sum::<Vector>().norm() < 1e-13);
    }
}

#[test]
fn solids_have_their_volume_centroid_and_inertia() {
    let (size, turn, shift) = (
        Vector::new(1.0, 2.0, 3.0),
        Attitude::from_euler_angles(0.3, 0.5, 0.7),
        Vector::new(50.0, -7.0, 3.0),
    );
    let moved: Vec<_> =
        cuboid(size).facets().map(|facet| facet.map(|corner| turn * corner + shift)).collect();
    let (solid, rotation) = (Mesh::new(&moved).solid().unwrap(), turn.to_rotation_matrix());
    let principal = nalgebra::Matrix3::from_diagonal(&Vector::new(6.5, 5.0, 2.5));
    assert!((solid.amount - 6.0).abs() + (solid.centroid - shift).norm() < 1e-12);
    assert!((rotation.transpose() * solid.inertia() * rotation - principal).norm() < 1e-11);

    let (round, exact) = (ellipsoid(Vector::repeat(2.0)).solid().unwrap(), Mass::ball(1.0, 3));
    assert!(
        (round.amount / (4.0 / 3.0 * PI) - 1.0).abs() < 1e-3
            && (round.inertia() - exact.inertia()).norm() < 3e-3
    );
    let disc = Shape::Outline { corners: ellipse(Vector::repeat(2.0)), is_closed: true }.solid(2).unwrap();
    assert!(
        (disc.inertia().m33 - PI / 2.0).abs() < 1e-3
            && (Mass::ball(1.0, 2).inertia().m33 - PI / 2.0).abs() < 1e-15
    );
    // The integral of the thickness polynomial is 0.6809 of the thickness.
    assert!((prism(&naca([0, 0, 1, 2]), 2.0).solid().unwrap().amount - 2.0 * 0.12 * 0.6809).abs() < 1e-4);
}

#[test]
fn triangles_are_turned_outward_and_a_cavity_stays_one() {
    let flipped = |[a, b, c]: [Vector; 3]| [a, c, b];
    let copy = |scale: f64, shift: f64| {
        cube().into_iter().map(move |facet| facet.map(|corner| scale * corner + shift * Vector::x()))
    };
    let some_flipped =
        cube().into_iter().enumerate().map(|(n, facet)| if n % 3 == 0 { flipped(facet) } else { facet });
    let blurred = cube()
        .into_iter()
        .enumerate()
        .map(|(n, facet)| facet.map(|corner| corner.add_scalar(1e-9 * n as f64)));
    for (facets, volume) in [
        (Vec::from_iter(copy(1.0, 0.0).map(flipped)), 1.0),
        (some_flipped.collect(), 1.0),
        (copy(1.0, 0.0).chain(copy(1.0, 0.0).take(3)).collect(), 1.0),
        (blurred.collect(), 1.0),
        (copy(2.0, 0.0).chain(copy(1.0, 5.0).map(flipped)).collect(), 9.0),
        (copy(2.0, 0.0).chain(copy(1.0, 0.0).map(flipped)).collect(), 7.0),
    ] {
        assert!((shape(Mesh::new(&facets), false).material(3).unwrap().amount - volume).abs() < 1e-6);
    }
}

#[test]
fn a_missing_triangle_is_a_hole_and_a_crack_is_not() {
    let mut facets = cube();
    let [a, b, c] = facets.swap_remove(5);
    let open = Mesh::new(&facets);
    assert!(open.solid().is_none() && open.holes.len() == 1 && open.holes[0].edges == 3);
    assert!((open.holes[0].centre - (a + b + c) / 3.0).norm() < 1e-15);
    facets.extend([[a, (a + b) / 2.0, c], [(a + b) / 2.0, b, c]]);
    assert!((Mesh::new(&facets).solid().unwrap().amount - 1.0).abs() < 1e-15);
}

#[test]
fn rays_through_vertices_and_edges_count_the_inside_right() {
    // Every vertex of the cube stands on the lattice.
    assert_eq!(shape(Mesh::new(&cube()), false).interior(3, 0.125, Vector::repeat(0.0625)).len(), 512);
    let square = Shape::Outline { corners: rectangle(Vector::repeat(1.0)), is_closed: true };
    assert_eq!(square.interior(2, 0.125, Vector::new(0.0625, 0.0625, 0.0)).len(), 64);
    let count = |shape: Shape| shape.interior(3, 0.1, Vector::zeros()).len();
    assert_eq!(count(shape(ellipsoid(Vector::repeat(1.0)), true)), count(Shape::Round { diameter: 1.0 }));
}

#[test]
fn a_plate_half_a_cell_thick_keeps_both_sides_and_is_not_turned_inside_out() {
    let mut markers = shape(cuboid(Vector::new(2.0, 0.05, 2.0)), false).markers(3, 0.1, None);
    for side in [-1.0, 1.0] {
        let area: f64 =
            markers.iter().filter(|marker| side * marker.normal.y > 0.5).map(|marker| marker.area).sum();
        assert!((area - 4.0).abs() < 0.3, "{area}");
    }
    let middle = markers.iter().position(|marker| marker.point.norm() < 0.2).unwrap();
    assert!((sheets(&markers, 3, 0.1)[middle] - 2.0).abs() < 0.3);
    retract(&mut markers, 0.06, 0.1);
    assert!(markers.iter().filter(|it| it.point.xz().amax() < 0.85).all(|it| it.point.y.abs() < 1e-3));
}

#[test]
fn keep_trims_a_surface_to_a_fraction_of_a_cell() {
    let markers = Shape::Round { diameter: 2.0 }.markers(3, 0.1, Some(&|point| point.z > 0.37));
    assert!((markers.iter().map(|marker| marker.area).sum::<f64>() / (2.0 * PI * 0.63) - 1.0).abs() < 0.02);
}

#[test]
fn a_region_holds_the_points_inside_even_if_their_rays_meet_vertices_and_edges() {
    fn shared(region: Option<Region>) -> impl Fn(Vector) -> bool + Send + Sync {
        let region = region.unwrap();
        move |point| region.contains(&point)
    }
    let in_cube = shared(shape(Mesh::new(&cube()), false).region(3));
    for [a, b, _] in cube() {
        for (target, back) in [a, (a + b) / 2.0].into_iter().flat_map(|it| [(it, 0.25), (it, 0.5), (it, 2.0)])
        {
            let point = target - back * tree::OBLIQUE;
            assert_eq!(in_cube(point), point.amax() < 0.5, "{point}");
        }
    }
    let corner =
        [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]].map(|[x, y]| Vector::new(x.into(), y.into(), 0.0));
    let in_corner = shared(Shape::Outline { corners: corner.into(), is_closed: true }.region(2));
    let rod = Shape::Mesh { mesh: cylinder(2.0, 1.0, 0), is_mirrored: true, uncapped: Some(0) };
    let (in_rod, in_disc) = (shared(rod.region(3)), shared(Shape::Round { diameter: 2.0 }.region(2)));
    for index in every([0; 3], [14; 3], 1) {
        let point = Vector::from(index.map(|n| 0.3 * n as f64 - 1.45));
        assert_eq!(
            in_corner(point),
            point.xy().min() > 0.0 && point.xy().min() < 1.0 && point.xy().max() < 2.0
        );
        assert_eq!((in_rod(point), in_disc(point)), (point.yz().norm() < 1.0, point.xy().norm() < 1.0));
    }
    assert!(shape(plate(Vector::new(1.0, 0.0, 2.0), 1), true).region(3).is_none());
}

#[test]
fn the_frontal_area_is_that_of_the_silhouette() {
    let (slant, in_plane) = (Vector::new(2.0, -3.0, 6.0) / 7.0, Vector::new(0.6, 0.8, 0.0));
    let seen =
        |facets: &[[Vector; 3]], along: Vector| shape(Mesh::new(facets), false).frontal_area(&along).unwrap();
    assert!((seen(&cube(), slant) - 11.0 / 7.0).abs() < 1e-15);
    // An open box hides its own far side, and a plate seen along itself is a line.
    assert!((seen(&cube()[1..], slant) - 11.0 / 7.0).abs() < 1e-12);
    assert_eq!(seen(&Vec::from_iter(plate(Vector::new(1.0, 0.0, 2.0), 1).facets()), Vector::x()), 0.0);
    // Two unit discs whose centres are 1 apart have a lens of 2π/3 − √3/2 in common.
    let ball = ellipsoid(Vector::repeat(2.0));
    let behind =
        ball.facets().map(|facet| facet.map(|corner| corner + 5.0 * slant + perpendiculars(&slant)[1]));
    let discs = seen(&Vec::from_iter(ball.facets().chain(behind)), slant);
    assert!((discs / (4.0 * PI / 3.0 + 0.75_f64.sqrt()) - 1.0).abs() < 1e-3);
    let channel = [[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]]
        .map(|[x, y]| Vector::new(x.into(), y.into(), 0.0));
    for (along, area) in [(Vector::x(), 2.0), (Vector::z(), 5.0), (in_plane, 3.6)] {
        assert!((seen(&Vec::from_iter(prism(&channel, 1.0).facets()), along) - area).abs() < 1e-12);
    }
    for is_closed in [true, false] {
        let outline = Shape::Outline { corners: channel.into(), is_closed };
        assert!((outline.frontal_area(&in_plane).unwrap() - 3.6).abs() < 1e-15);
    }
}
