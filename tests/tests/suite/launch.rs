//! Safe code cannot misuse a kernel: what the types let through is refused at the launch.

use halocline::runtime::{Axis, Block, Grid, Precision, Result};
use halocline_bodies::kernels::markers::take_moments;
use halocline_bodies::kernels::transfer::spread_impulse_roma3;
use halocline_flow::kernels::boundary::assign;
use halocline_navier_stokes::kernels::projection::pressure_source;
use halocline_stencils::immersed::spread_impulse;
use halocline_tests::language::{biharmonic, lattice, mirror_listed};
use halocline_tests::{block, largest, values};

fn refused<T>(result: Result<T>, reason: &str) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(message.contains(reason), "{message}");
}

fn like(block: &Block, precision: Precision, ghost_layers: usize) -> Block {
    Block::new(block.device(), block.grid().clone(), precision, ghost_layers).unwrap()
}

#[test]
fn too_few_ghost_layers() {
    let block = like(&block(&[4, 4], &[true; 2], Precision::F64, 1), Precision::F64, 1);
    let result = biharmonic(&block, &block.cells().unwrap(), &mut block.cells().unwrap());
    refused(result, "needs 2 ghost layers, but the block has 1");
}

#[test]
fn fields_of_another_block() {
    let ours = block(&[4, 4], &[true; 2], Precision::F64, 1);
    let u = ours.faces().unwrap();
    let source = |other: Block| pressure_source(&ours, &u, &mut other.cells().unwrap());
    refused(source(like(&ours, Precision::F32, 2)), "`source` holds f32, but the block is f64");
    refused(source(like(&ours, Precision::F64, 1)), "`source` belongs to another block");
    refused(source(block(&[4, 4], &[true; 2], Precision::F64, 1)), "`source` is on another device");
}

#[test]
fn lists_and_views_of_different_shapes() {
    let block = block(&[4, 5, 6], &[true; 3], Precision::F64, 1);
    let arms = block.vectors(&[[0.0; 3]; 3]).unwrap();
    refused(
        take_moments(&block, &arms, &arms, &mut block.vectors(&[]).unwrap()),
        "`angular` has the shape [0, 1, 1]",
    );
    let (mut a, b) = (block.cells().unwrap(), block.cells().unwrap());
    refused(assign(&block, a.layer_mut(0, 0), b.layer(1, 0)), "`source` has the shape");
    let [f, mut next] = [(); 2].map(|()| [(); 9].map(|()| block.cells().unwrap()));
    refused(lattice(&block, &f, &mut next, 1.0), "not built for 3-D");
}

#[test]
fn cell_lists_hold_each_cell_once_and_may_be_empty() {
    let block = block(&[4, 5], &[true; 2], Precision::F64, 2);
    refused(block.cell_list(&[[1, 2, 0], [1, 2, 0]]), "listed twice");
    refused(block.cell_list(&[[4, 0, 0]]), "outside");
    let (cells, image, mut weight) =
        (block.cell_list(&[]).unwrap(), block.vectors(&[]).unwrap(), block.values(&[]).unwrap());
    let totals = mirror_listed(
        &block,
        &cells,
        &image,
        &mut weight,
        &block.cells().unwrap(),
        &mut block.cells().unwrap(),
    );
    assert_eq!(totals.unwrap().total, 0.0);
}

#[test]
fn markers_outside_a_bounded_block_spread_nothing() {
    let block = block(&[4, 5, 6], &[false; 3], Precision::F64, 2);
    let far = [[1e300, 0.0, 0.0], [0.0, -1e18, 0.0], [0.0, 0.0, f64::INFINITY], [0.0, 3.0, 0.0]];
    let mut u = block.faces().unwrap();
    let impulse = block.vectors(&[[1.0; 3]; 4]).unwrap();
    spread_impulse(&block, spread_impulse_roma3, &mut u, &block.vectors(&far).unwrap(), &impulse).unwrap();
    assert_eq!(largest(values(&u)), 0.0);
}

#[test]
fn a_field_of_another_block_and_an_axis_without_cells_are_refused() {
    let large = block(&[16; 2], &[true; 2], Precision::F64, 1);
    let grid = Grid::new(&vec![Axis::periodic(0.0, 1.0, 8); 2]).unwrap();
    let small = Block::new(large.device(), grid, Precision::F64, 2).unwrap();
    assert!(
        large
            .cells()
            .unwrap()
            .fill_periodic_halo(&small)
            .unwrap_err()
            .to_string()
            .contains("belongs to another block")
    );
    let empty = Axis::bounded(0.0, 1.0, 0).to_periodic();
    assert!(Grid::new(&[empty.clone(), empty]).unwrap_err().to_string().contains("has 0 cells"));
}
