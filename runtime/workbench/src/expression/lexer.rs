//! Splits the text of an expression into numbers, names and symbols.

use super::{ExpressionError, MAX_LENGTH};

/// Longer symbols come first, so that `<=` is not read as `<`.
const SYMBOLS: [&str; 19] =
    ["<=", ">=", "==", "!=", "&&", "||", "<", ">", "!", "+", "-", "*", "/", "^", "(", ")", ",", "?", ":"];

/// Habits from other languages, and what to write in their place.
const FOREIGN: [(&str, &str); 6] =
    [("**", "^"), ("%", "mod(a, b)"), ("=", "=="), ("&", "&&"), ("|", "|| or abs(a)"), ("π", "pi")];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub column: usize,
}

impl Token<'_> {
    /// An error for finding this token in place of `wanted`.
    pub fn unexpected(self, wanted: &str) -> ExpressionError {
        let found = if self.kind == Kind::End { "the end".into() } else { format!("`{}`", self.text) };
        ExpressionError::new(self.column, format!("expected {wanted}, found {found}"))
    }
}

/// The tokens of `text`. The last is always [`Kind::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, ExpressionError> {
    if text.chars().count() > MAX_LENGTH {
        let message = format!("an expression may have at most {MAX_LENGTH} characters");
        return Err(ExpressionError::new(MAX_LENGTH + 1, message));
    }
    let mut tokens = Vec::new();
    let (mut rest, mut column) = (text, 1);
    while let Some(first) = rest.chars().next() {
        if first.is_whitespace() {
            (rest, column) = (&rest[first.len_utf8()..], column + 1);
            continue;
        }
        let (kind, length) = token(rest, first).map_err(|message| ExpressionError::new(column, message))?;
        tokens.push(Token { kind, text: &rest[..length], column });
        // Tokens are ASCII, so their bytes count as characters.
        (rest, column) = (&rest[length..], column + length);
    }
    tokens.push(Token { kind: Kind::End, text: "", column });
    Ok(tokens)
}

/// The kind and length of the token that starts `rest`.
fn token(rest: &str, first: char) -> Result<(Kind, usize), String> {
    if first.is_ascii_digit() || first == '.' {
        return number(rest);
    }
    if first.is_ascii_alphabetic() || first == '_' {
        return Ok((Kind::Name, leading(rest, |c| c.is_ascii_alphanumeric() || c == '_')));
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol) && !rest.starts_with("**"))
    {
        return Ok((Kind::Symbol, symbol.len()));
    }
    Err(match FOREIGN.iter().find(|(habit, _)| rest.starts_with(habit)) {
        Some((habit, spelling)) => format!("`{habit}` is not known; write {spelling}"),
        None => format!("the character {first:?} (U+{:04X}) has no meaning here", u32::from(first)),
    })
}

fn number(rest: &str) -> Result<(Kind, usize), String> {
    let mut length = leading(rest, |c| c.is_ascii_digit() || c == '.');
    if let Some(exponent) = rest[length..].strip_prefix(['e', 'E']) {
        let sign = usize::from(exponent.starts_with(['+', '-']));
        let digits = leading(&exponent[sign..], |c| c.is_ascii_digit());
        if digits > 0 {
            length += 1 + sign + digits;
        }
    }
    let text = &rest[..length];
    match text.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Kind::Number(value), length)),
        Ok(_) => Err(format!("`{text}` is too large")),
        Err(_) => Err(format!("`{text}` is not a number")),
    }
}

/// The length of the longest prefix whose characters all `belong`.
fn leading(text: &str, belong: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belong(c)).unwrap_or(text.len())
}
