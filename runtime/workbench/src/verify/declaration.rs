//! The kernels and operators that a check covers, with the properties that they declare.

use halocline_codegen::analysis::Property;
use halocline_runtime::registry::{self, Declared};
use halocline_runtime::{Kernel, Operator};

/// A kernel or an operator of this program.
#[derive(Clone, Copy)]
pub enum Declaration {
    Kernel(&'static Declared<&'static Kernel>),
    Operator(&'static Declared<Operator>),
}

impl Declaration {
    /// All that the program declares, with the user's first.
    pub fn all() -> Vec<Self> {
        let kernels = registry::kernels().into_iter().map(Self::Kernel);
        let mut all = Vec::from_iter(kernels.chain(registry::operators().into_iter().map(Self::Operator)));
        all.sort_by_key(|it| it.is_stock());
        all
    }

    /// Every kernel, and every operator that declares a property.
    pub fn checkable() -> Vec<Self> {
        Self::all().into_iter().filter(|it| it.kernel().is_some() || !it.properties().is_empty()).collect()
    }

    pub fn kernel(self) -> Option<&'static Kernel> {
        if let Self::Kernel(it) = self { Some(it.item) } else { None }
    }

    pub fn is_among(self, kernels: &[&Kernel]) -> bool {
        self.kernel().is_some_and(|own| kernels.iter().any(|&other| std::ptr::eq(own, other)))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Kernel(it) => it.item.name(),
            Self::Operator(it) => it.item.name(),
        }
    }

    pub fn crate_name(self) -> &'static str {
        match self {
            Self::Kernel(it) => it.crate_name(),
            Self::Operator(it) => it.crate_name(),
        }
    }

    pub fn is_stock(self) -> bool {
        registry::is_stock(self.crate_name())
    }

    /// Its name, after the modules that hold it.
    pub fn path(self) -> String {
        let last = format!("::{}", self.name());
        let module = match self {
            // A kernel is registered from within a module of its own name.
            Self::Kernel(it) => it.module.strip_suffix(&last).unwrap_or(it.module),
            Self::Operator(it) => it.module,
        };
        format!("{module}{last}")
    }

    pub fn properties(self) -> Vec<Property> {
        match self {
            Self::Kernel(it) => it.properties(),
            Self::Operator(it) => it.properties(),
        }
    }

    /// Tries each declared property, and gives a message for each that does not hold.
    pub fn broken_properties(self) -> Vec<String> {
        let failure = |property: Property| {
            let verdict = match self {
                Self::Kernel(it) => {
                    property.check_kernel([2, 3].into_iter().filter_map(|dims| it.item.ir(dims)).collect())
                }
                Self::Operator(it) => it.item.check(&property),
            };
            verdict.err().map(|cause| format!("`{}` does not hold: {cause}", property.text))
        };
        self.properties().into_iter().filter_map(failure).collect()
    }
}
