//! Identifiers for generated code: the user's own where both Rust and C++ allow them.

use std::collections::HashSet;

/// Keywords of either language, and what the skeletons declare or call.
const RESERVED: &str = "\
    abstract alignas alignof and and_eq as asm async auto await become bitand bitor bool box break case \
    catch char char16_t char32_t char8_t class compl concept const const_cast consteval constexpr \
    constinit continue crate decltype default delete do double dyn dynamic_cast else enum explicit export \
    extern false final float fn for friend gen goto if impl in inline int let linux long loop macro match \
    mod move mut mutable namespace new noexcept not not_eq nullptr operator or or_eq override priv private \
    protected pub public ref register reinterpret_cast requires restrict return self short signed sizeof \
    static static_assert static_cast struct super switch template this thread_local throw trait true try \
    type typedef typeid typename typeof union unix unsafe unsigned unsized use using virtual void volatile \
    wchar_t where while xor xor_eq yield \
    at atan cos distance domain exp fabs floor fmax fmin footprint infinity interpolate launch listed log lookup partials pow \
    real row sin spread sqrt sweep tan tanh totals windows work";

/// The identifiers of one scope.
#[derive(Clone)]
pub struct Names(HashSet<String>);

impl Names {
    /// A scope that also avoids the words of `taken`.
    pub fn new(taken: &str) -> Self {
        Self(RESERVED.split(' ').chain(taken.split(' ')).map(String::from).collect())
    }

    /// An identifier like `wanted` that has not been given out before.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let base = identifier(wanted);
        let mut name = base.clone();
        for number in 1.. {
            if self.0.insert(name.clone()) {
                break;
            }
            name = format!("{base}_{number}");
        }
        name
    }
}

/// Lower-case ASCII, which keeps clear of macros and constants.
pub fn identifier(name: &str) -> String {
    let spell =
        |c: char| if c.is_ascii() { c.to_ascii_lowercase().to_string() } else { format!("u{:x}", c as u32) };
    let name: String = name.trim_start_matches('_').chars().map(spell).collect();
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("v{name}") }
}
