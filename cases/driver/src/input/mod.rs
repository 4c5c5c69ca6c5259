//! Reading the files that a user writes: case files and tables.
//!
//! A case passes through `text` (bytes to text), `document` (text to values that know their origin) and `overrides`.
//! The result is a [`Source`], whose values the `reader` hands out by the declared [`keys`].

mod document;
mod error;
mod files;
mod gallery;
pub mod keys;
mod overrides;
mod reader;
mod source;
pub mod table;
pub mod text;

pub use error::{CaseError, Origin, excerpt};
pub use files::{Input, Inputs};
pub use gallery::Gallery;
pub use reader::{Entry, Table, zero_vector};
pub use source::{Source, parsing_bytes};
