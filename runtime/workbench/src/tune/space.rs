//! The candidates worth trying, likeliest first, so that a short budget goes to those.

use halocline_codegen::emit::cuda::Tiles;
use halocline_runtime::{Block, Blocking, Candidate, Kernel, Schedule, Split, Strategy};

pub fn candidates(kernel: &Kernel, block: &Block) -> Vec<Candidate> {
    let mut candidates = vec![Candidate::Default];
    let (shape, dims) = (block.grid().shape(), block.grid().dims());
    let others: Vec<Candidate> = match block.device().is_cpu() {
        true => blockings(shape).map(Candidate::Cpu).collect(),
        false => schedules(kernel.optimised(dims).is_some_and(|ir| !Tiles::of(&ir).is_empty()), dims)
            .map(Candidate::Cuda)
            .collect(),
    };
    for candidate in others {
        if !candidates.contains(&candidate) {
            candidates.push(candidate);
        }
    }
    candidates
}

fn blockings([_, ny, nz]: [usize; 3]) -> impl Iterator<Item = Blocking> {
    let ways = [(32, Split::Planes), (8, Split::Planes), (usize::MAX, Split::Rows)];
    let tiles = ways.into_iter().flat_map(move |(planes, split)| {
        // In 2-D there is one plane, and both splits are the same.
        [32, 16, 64, 8, 4, usize::MAX]
            .map(|rows| (rows.min(ny), planes.min(nz), if nz == 1 { Split::Rows } else { split }))
    });
    tiles.flat_map(|(rows, planes, split)| {
        [true, false].map(|streaming| Blocking::new(rows, planes, split, streaming))
    })
}

fn schedules(has_tiles: bool, dims: usize) -> impl Iterator<Item = Schedule> {
    use Strategy::{Marching, Tiled, Untiled};
    let shapes: &[(Strategy, [usize; 3], usize)] = match dims {
        2 => &[
            (Untiled, [128, 2, 1], 1),
            (Marching, [128, 1, 1], 32),
            (Tiled, [64, 4, 1], 1),
            (Tiled, [64, 8, 1], 1),
            (Tiled, [32, 16, 1], 1),
            (Marching, [256, 1, 1], 8),
            (Marching, [64, 4, 1], 4),
            (Untiled, [32, 4, 1], 1),
        ],
        _ => &[
            (Marching, [64, 4, 1], 32),
            (Untiled, [64, 4, 1], 1),
            (Tiled, [64, 4, 2], 1),
            (Marching, [32, 8, 1], 32),
            (Marching, [64, 8, 1], 16),
            (Marching, [64, 4, 1], 8),
            (Marching, [32, 4, 1], 16),
            (Marching, [128, 4, 1], 16),
            (Tiled, [32, 4, 4], 1),
            (Tiled, [32, 8, 4], 1),
            (Tiled, [32, 2, 2], 1),
            (Untiled, [128, 1, 1], 1),
            (Untiled, [32, 4, 4], 1),
        ],
    };
    let useful = shapes.iter().filter(move |(strategy, ..)| has_tiles || *strategy != Tiled);
    [1, 2, 4].into_iter().flat_map(move |min_blocks| {
        useful.clone().map(move |&(strategy, block, depth)| {
            let mut schedule = Schedule::new(strategy, dims);
            (schedule.block, schedule.depth, schedule.min_blocks) = (block, depth, min_blocks);
            schedule
        })
    })
}
