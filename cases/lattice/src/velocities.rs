//! The velocities and weights of D2Q9 and D3Q19.

/// Defines the velocities once, for both Rust and the stencil language.
macro_rules! lattices {
    ($planar:tt, $spatial:tt) => {
        /// The velocities: rest, then one of each opposite pair with the axes first, then their opposites.
        pub fn velocities(dims: usize) -> Vec<[isize; 3]> {
            if dims == 2 { $planar.map(|[x, y]: [isize; 2]| [x, y, 0]).into() } else { $spatial.into() }
        }

        halocline_runtime::stencil! {
            /// [`velocities`] as a table.
            pub const C = if dims == 2 { $planar } else { $spatial };
        }
    };
}

lattices!(
    [[0, 0], [1, 0], [0, 1], [1, 1], [1, -1], [-1, 0], [0, -1], [-1, -1], [-1, 1]],
    [
        [0, 0, 0],
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
        [1, 1, 0],
        [1, -1, 0],
        [1, 0, 1],
        [1, 0, -1],
        [0, 1, 1],
        [0, 1, -1],
        [-1, 0, 0],
        [0, -1, 0],
        [0, 0, -1],
        [-1, -1, 0],
        [-1, 1, 0],
        [-1, 0, -1],
        [-1, 0, 1],
        [0, -1, -1],
        [0, -1, 1],
    ]
);

/// The weight of a velocity other than rest.
pub fn weight(dims: usize, velocity: [isize; 3]) -> f64 {
    let is_diagonal = velocity.iter().filter(|&&along| along != 0).count() > 1;
    1.0 / if is_diagonal { 36.0 } else { 9.0 * (dims - 1) as f64 }
}

/// The index of the population opposite to `q`, among `count` populations.
pub(crate) fn opposite(q: usize, count: usize) -> usize {
    if q > count / 2 { q - count / 2 } else { q + count / 2 }
}
