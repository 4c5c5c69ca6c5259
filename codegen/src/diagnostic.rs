//! A user's mistake in a declaration. A fault of the compiler is a panic instead.

use std::fmt;

/// A token of the block being compiled, by its place in the parser's table.
/// The default span has no token, as in an imported definition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span(pub Option<u32>);

/// One mistake, with the token to blame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// The token at which to report the mistake.
    pub span: Span,
    /// What is wrong, and how to mend it.
    pub message: String,
    /// Whether to report the mistake at the outermost call, even if it was found deep inside an operator.
    blames_caller: bool,
    /// How many expressions had been unrolled when the mistake was found.
    pub(crate) progress: usize,
}

impl Diagnostic {
    /// A mistake at `span`.
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span, message: message.into(), blames_caller: false, progress: 0 }
    }

    pub(crate) fn after(self, progress: usize) -> Self {
        Self { progress, ..self }
    }

    pub(crate) fn blaming_caller(self) -> Self {
        Self { blames_caller: true, ..self }
    }

    /// Moves the blame to the call of `callee`, if the caller is at fault or `callee` was imported.
    pub(crate) fn leaving(mut self, callee: &str, call: Span) -> Self {
        if call.0.is_some() && (self.blames_caller || self.span.0.is_none()) {
            if !self.blames_caller {
                self.message = format!("in `{callee}`: {}", self.message);
            }
            self.span = call;
        }
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

/// Returns a [`Diagnostic`] with a formatted message.
macro_rules! bail {
    ($span:expr, $($message:tt)*) => {
        return Err($crate::Diagnostic::new($span, format!($($message)*)))
    };
}
pub(crate) use bail;
