//! The kernels that are not declared in the language, because their threads work together or in
//! sequence: the last step of a reduction, and solves and products along lines.

use super::DOUBLE;

/// A hand-written kernel, generic over `real` alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Skeleton {
    /// Combines the partial results of a reduction, a block for each total.
    Combine,
    /// The Thomas algorithm on many lines of real numbers, a thread for each.
    Tridiagonal,
    /// The Thomas algorithm on lines of complex numbers.
    ComplexTridiagonal,
    /// One matrix times many lines.
    Product,
}

impl Skeleton {
    /// Every hand-written kernel.
    pub const ALL: [Self; 4] = [Self::Combine, Self::Tridiagonal, Self::ComplexTridiagonal, Self::Product];
    /// The threads of a block, along x, unless they are tuned.
    pub const THREADS: usize = 128;
    /// The rows of a product that one thread takes.
    pub const ROWS: usize = 4;

    /// The name of its `__global__` function.
    pub fn name(self) -> &'static str {
        match self {
            Self::Combine => "combine_partials",
            Self::Tridiagonal => "solve_tridiagonal",
            Self::ComplexTridiagonal => "solve_complex_tridiagonal",
            Self::Product => "multiply_lines",
        }
    }

    /// Its source file, which compiles alone.
    pub fn source(self) -> String {
        self.source_for(Self::THREADS)
    }

    /// Its source file for blocks of so many `threads`.
    pub fn source_for(self, threads: usize) -> String {
        let lines = include_str!("lines.cuh");
        let body = match self {
            Self::Combine => concat!(
                "#define BLOCK_X THREADS\n#define BLOCK_Y 1\n\n",
                include_str!("reduce.cuh"),
                "\n",
                include_str!("combine.cu")
            )
            .into(),
            Self::Product => {
                format!("constexpr int ROWS = {};\n\n{lines}\n{}", Self::ROWS, include_str!("product.cu"))
            }
            Self::Tridiagonal | Self::ComplexTridiagonal => {
                let (name, parts) = (self.name(), if self == Self::Tridiagonal { 1 } else { 2 });
                format!(
                    "#define SOLVE {name}\nconstexpr int PARTS = {parts};\n\n{lines}\n{}",
                    include_str!("tridiagonal.cu")
                )
            }
        };
        format!(
            "#ifndef REAL\n{DOUBLE}\n#endif\ntypedef REAL real;\nconstexpr int THREADS = {threads};\n\n{body}"
        )
    }
}
