//! An operator or a delta function, as a value.

use halocline_codegen::analysis::{Analysis, Generic, Property, Spectrum, advection_spectrum, analyse};
use halocline_codegen::{Key, Library, ast};

use crate::{Error, Result};

/// The declaration of an `op` or a `delta`. `name()` gives the one for `name`.
#[derive(Clone, Copy)]
pub struct Operator {
    name: &'static str,
    /// The serialised syntax tree, as a `stencil!` block imports it.
    tree: &'static [u8],
}

impl Operator {
    #[doc(hidden)]
    pub const fn new(name: &'static str, tree: &'static [u8]) -> Self {
        Self { name, tree }
    }

    /// Its name in the declaration.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether both are one declaration.
    #[doc(hidden)]
    pub fn is(&self, other: &Self) -> bool {
        self.tree == other.tree
    }

    /// Its order, error, spectrum and cost. `generics` are the words between `<` and `>`, axes and
    /// whole numbers, such as `["x", "2"]`. With none, they are taken to be axes.
    pub fn analyse(&self, generics: &[&str]) -> Result<Analysis> {
        let parse = |word: &&str| match crate::AXES.iter().position(|axis| axis == word) {
            Some(axis) => Ok(Generic::Axis(axis)),
            None => word
                .parse()
                .map(Generic::Whole)
                .map_err(|_| Error::Invalid(format!("`{word}` is neither an axis nor a whole number"))),
        };
        let generics: Vec<Generic> = generics.iter().map(parse).collect::<Result<_>>()?;
        let (library, key) = self.library();
        analyse(&library, &key, (!generics.is_empty()).then_some(&generics)).map_err(|error| {
            Error::Invalid(format!("`{}` cannot be analysed as it is given: {error}", self.name))
        })
    }

    /// Only the `stable_step` of [`Operator::analyse`], which is much quicker to find.
    pub fn stable_step(&self) -> Option<f64> {
        self.spectrum()?.stable_step
    }

    /// Only the spectrum of [`Operator::analyse`].
    #[doc(hidden)]
    pub fn spectrum(&self) -> Option<Spectrum> {
        let (library, key) = self.library();
        advection_spectrum(&library, &key)
    }

    /// Tries one of its properties. The error says how the property fails.
    #[doc(hidden)]
    pub fn check(&self, property: &Property) -> std::result::Result<(), String> {
        let (library, key) = self.library();
        property.check_operator(&library, &key)
    }

    fn library(&self) -> (Library, Key) {
        let (mut library, name) =
            (Library::default(), ast::Name { text: self.name.into(), span: Default::default() });
        let key = library.import(&name, self.tree).expect("the macro and the runtime share one compiler");
        (library, key)
    }
}
