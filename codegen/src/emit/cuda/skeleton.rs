//! The kernels that are not declared in the language, because their threads work together or in
//! sequence: the last step of a reduction, and solves and products along lines.

use super::DOUBLE;

/// A hand-written kernel, generic over `real` alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Skeleton {
    /// Combines the partial results of a reduction, a block for each total.
    Combine,
    /// Tridiagonal solves along many lines of real numbers.
    Tridiagonal,
    /// The same along lines of complex numbers.
    ComplexTridiagonal,
    /// One matrix times many lines.
    Product,
}

impl Skeleton {
    /// Every hand-written kernel.
    pub const ALL: [Self; 4] = [Self::Combine, Self::Tridiagonal, Self::ComplexTridiagonal, Self::Product];
    /// The lines and the rows of a product that one block takes.
    pub const PRODUCT_TILE: [usize; 2] = [32, 64];

    /// The threads of a block. A tridiagonal solve may have fewer.
    pub fn threads(self) -> usize {
        if matches!(self, Self::Combine | Self::Product) { 128 } else { 512 }
    }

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
        let (lines, threads) = (include_str!("lines.cuh"), self.threads());
        let body = match self {
            Self::Combine => concat!(
                "#define BLOCK_X THREADS\n#define BLOCK_Y 1\n\n",
                include_str!("reduce.cuh"),
                "\n",
                include_str!("combine.cu")
            )
            .into(),
            Self::Product => {
                let ([abreast, rows], product) = (Self::PRODUCT_TILE, include_str!("product.cu"));
                format!("constexpr int LINES = {abreast}, ROWS = {rows};\n\n{lines}\n{product}")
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
