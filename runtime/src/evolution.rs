//! An equation, a term or an integrator, as a value.

use std::fmt;

use halocline_codegen::ast::Role;
use halocline_codegen::integrator::Table;
use halocline_codegen::signature::Type;

use crate::Kernel;

/// A field or a number that an equation or a term declares.
#[doc(hidden)]
pub struct Input {
    pub name: &'static str,
    pub ty: Type,
    pub default: Option<f64>,
}

/// The declaration of an `equation`. `name()` gives the one for `name`.
#[derive(Clone, Copy)]
pub struct Equation(#[doc(hidden)] pub &'static EquationParts);

/// The compiler's `equation::Equation` describes these.
#[doc(hidden)]
pub struct EquationParts {
    pub name: &'static str,
    pub choices: &'static [(&'static str, &'static str)],
    pub dimensions: &'static [usize],
    pub inputs: &'static [Input],
    pub outputs: &'static [Input],
    pub measures: &'static [(Role, &'static str, bool)],
    pub has_rate: bool,
    /// `stage`, `measure` and `output`: in 1-D, and in 2-D and 3-D.
    pub kernels: [[Option<&'static Kernel>; 3]; 2],
}

impl Equation {
    /// The kernels that have been made from it.
    pub fn kernels(&self) -> Vec<&'static Kernel> {
        self.0.kernels.into_iter().flatten().flatten().collect()
    }
}

/// The declaration of a `term`. `name()` gives the one for `name`.
#[derive(Clone, Copy)]
pub struct Term(#[doc(hidden)] pub &'static TermParts);

/// The compiler's `term::Term` describes these.
#[doc(hidden)]
pub struct TermParts {
    pub name: &'static str,
    pub inputs: &'static [Input],
    pub outputs: &'static [&'static str],
    pub output: Option<&'static Kernel>,
    pub on_faces: Option<&'static Kernel>,
    pub at_cells: Option<&'static Kernel>,
    pub has_rate: bool,
    pub is_coupled: bool,
    pub has_feedback: bool,
}

impl Term {
    /// The kernels that have been made from it.
    pub fn kernels(&self) -> Vec<&'static Kernel> {
        [self.0.output, self.0.on_faces, self.0.at_cells].into_iter().flatten().collect()
    }
}

macro_rules! by_identity {
    ($($ty:ty),*) => {$(
        impl PartialEq for $ty {
            fn eq(&self, other: &Self) -> bool {
                std::ptr::eq(self.0, other.0)
            }
        }

        impl fmt::Debug for $ty {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.0.name)
            }
        }
    )*};
}
by_identity!(Equation, Term);

/// The declaration of an `integrator`. `name()` gives the one for `name`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integrator {
    name: &'static str,
    table: &'static [u8],
}

impl Integrator {
    #[doc(hidden)]
    pub const fn new(name: &'static str, table: &'static [u8]) -> Self {
        Self { name, table }
    }

    /// Its name in a case file: that of the declaration, with `-` for `_`.
    pub fn name(&self) -> String {
        self.name.replace('_', "-")
    }

    /// Its order of accuracy, by the order conditions.
    pub fn order(&self) -> usize {
        self.table().order()
    }

    #[doc(hidden)]
    pub fn table(&self) -> Table {
        Table::from_bytes(self.table).expect("the macro and the runtime share one compiler")
    }
}
