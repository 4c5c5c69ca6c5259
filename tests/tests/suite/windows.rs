//! Kernels on some of a block's cells, fields that slide, and arrays whose length goes with the dimension.

use halocline::runtime::{
    Axis, Block, Condition, Device, DirectSolver, Grid, InstructionSet, Precision, Selection,
};
use halocline_navier_stokes::kernels::projection::pressure_source;

halocline::stencil! {
    kernel visit(f: Cells, visits: &mut Cells, seen: &mut Cells) -> (count: Sum) {
        visits += 1;
        seen = f[x + 1] + f[x - 1] + coordinate[y];
        count += 1;
    }

    kernel count_up(list: &mut Values) {
        list += 1;
    }

    kernel add_up(parts: [Cells; 2 or 4]) -> (total: Sum) {
        total += sum(parts);
    }
}

const CELLS: [usize; 3] = [37, 7, 5];

fn blocks() -> Vec<Block> {
    let devices =
        InstructionSet::available().map(|it| Device::cpu_with(2, it)).chain([Device::cuda_sim("sm_80")]);
    let grid = Grid::new(&CELLS.map(|cells| Axis::periodic(0.0, cells as f64, cells))).unwrap();
    devices
        .flat_map(|device| {
            Precision::ALL
                .map(|precision| Block::new(device.as_ref().unwrap(), grid.clone(), precision, 1).unwrap())
        })
        .collect()
}

/// Which cells a kernel runs in. It must run rightly there, once, and leave the rest alone.
fn visited(part: &Block) -> Vec<[usize; 3]> {
    let (mut f, mut visits, mut seen, mut cells) =
        (part.cells().unwrap(), part.cells().unwrap(), part.cells().unwrap(), Vec::new());
    f.fill(|[_, _, z]| z).and_then(|()| f.fill_periodic_halo(part)).unwrap();
    let (count, mut seen) =
        (visit(part, &f, &mut visits, &mut seen).unwrap().count, seen.view().to_vec().unwrap().into_iter());
    let check = |cell @ [_, y, z]: [usize; 3], visits: f64| {
        assert!(visits <= 1.0 && seen.next() == Some(visits * (2.0 * z as f64 + y as f64 + 1.5)));
        cells.extend((visits == 1.0).then_some(cell));
    };
    visits.view().for_each(check).unwrap();
    assert_eq!(count, cells.len() as f64);
    cells
}

#[test]
fn a_window_is_exact_and_a_selection_covers_its_cells_once() {
    for block in blocks() {
        let cells = visited(&block.window([3..36, 6..7, 1..3]));
        assert_eq!((cells.len(), cells[0], cells[65]), (66, [3, 6, 1], [35, 6, 2]));
        assert!(visited(&block.window([3..3, 0..7, 0..5])).is_empty());

        let mut selection = Selection::new(&block);
        [[1..2, 1..2, 1..2], [0..3, 0..2, 0..1], [30..37, 6..7, 4..5]]
            .into_iter()
            .for_each(|cells| selection.add(cells));
        let cells = visited(&selection.take().unwrap());
        assert!(
            [[1, 1, 1], [2, 0, 0], [30, 6, 4], [36, 6, 4]].iter().all(|cell| cells.contains(cell))
                && cells.len() < 90
        );
        assert!(visited(&selection.take().unwrap()).is_empty());
    }
}

#[test]
fn a_kernel_runs_on_a_stretch_of_its_markers() {
    for block in blocks() {
        let mut list = block.values(&[0.0; 300]).unwrap();
        count_up(&block.markers(70..290), &mut list).unwrap();
        assert!(
            list.to_vec()
                .unwrap()
                .into_iter()
                .enumerate()
                .all(|(n, it)| it == f64::from((70..290).contains(&n)))
        );
        assert!(
            count_up(&block.markers(70..301), &mut list).unwrap_err().to_string().contains("but has 300")
        );
    }
}

#[test]
fn a_field_slides_with_its_ghosts_and_is_kept_from_solvers() {
    for block in blocks() {
        let (mut f, number) = (block.shiftable_cells().unwrap(), |[x, y, z]: [usize; 3]| {
            (x % 37 + 37 * (y % 7) + 259 * (z % 5)) as f64
        });
        f.view_mut().fill(number).and_then(|()| f.fill_periodic_halo(&block)).unwrap();
        f.shift_pointer([1, -1, 1]);
        f.view().for_each(|[x, y, z], value| assert_eq!(value, number([x + 36, y + 1, z + 4]))).unwrap();
        let refusal =
            DirectSolver::new(&block).solve(&mut f, &[[Condition::Neumann; 2]; 3], 1.0, 1.0).unwrap_err();
        assert!(refusal.to_string().contains("has room for pointer shifts"));
        assert!(
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| f.shift_pointer([1, 0, 0]))).is_err()
        );
    }
}

#[test]
fn a_slice_of_the_wrong_length_or_a_vector_off_its_faces_is_refused() {
    let block = halocline_tests::block(&CELLS, &[true; 3], Precision::F64, 1);
    let mut u = block.faces().unwrap();
    assert!(add_up(&block, u.as_cells()).unwrap_err().to_string().contains("has 3 components, not 4"));
    u[1].relocate(None);
    assert!(
        pressure_source(&block, &u, &mut block.cells().unwrap())
            .unwrap_err()
            .to_string()
            .contains("does not live on faces")
    );
}
