//! A kernel's parameters and reductions.

use halocline_codegen::limits;
use halocline_codegen::signature::{Param, Reduce, Reduction, Signature, Type};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, LitInt, Result, Token, bracketed, parenthesized, token};

use super::separated;

mod word {
    syn::custom_keyword!(dims);
    syn::custom_keyword!(or);
}

/// `(name: Type, ...; name: Real, ...) -> (name: Sum, ...)`. Also gives how many parameters follow the `;`.
pub fn parse(input: ParseStream<'_>) -> Result<(Signature, usize)> {
    let mut signature = Signature { params: Vec::new(), reductions: Vec::new() };
    let list;
    parenthesized!(list in input);
    while !list.is_empty() && list.parse::<Option<Token![;]>>()?.is_none() {
        add_param(&list, &mut signature, false)?;
        if !list.is_empty() && !list.peek(Token![;]) {
            list.parse::<Token![,]>()?;
        }
    }
    let named = separated(&list, |list| add_param(list, &mut signature, true))?.len();
    if input.parse::<Option<Token![->]>>()?.is_some() {
        let list;
        parenthesized!(list in input);
        separated(&list, |list| add_reduction(list, &mut signature))?;
    }
    Ok((signature, named))
}

fn add_param(input: ParseStream<'_>, signature: &mut Signature, is_named: bool) -> Result<()> {
    let name = new_name(input, signature)?;
    let mutable =
        input.parse::<Option<Token![&]>>()?.is_some() && input.parse::<Option<Token![mut]>>()?.is_some();
    let (ident, length) = maybe_array(input, limits::ARGUMENTS)?;
    let refuse = |message: &str| Err(Error::new(ident.span(), message));
    let ty = match (ident.to_string().as_str(), length) {
        ("Cells", Some([planar, spatial])) if planar == spatial => Type::CellArray(spatial),
        ("Cells", Some(lengths)) => Type::CellSlice(lengths),
        (_, Some(_)) => return refuse("only `Cells` come in arrays"),
        ("Real", _) => Type::Real,
        ("Vector", _) => Type::Vector,
        ("Cells", _) => Type::Cells,
        ("Faces", _) => Type::Faces,
        ("Values", _) => Type::Values,
        ("Vectors", _) => Type::Vectors,
        ("CellList", _) => Type::CellList,
        ("View", _) => Type::View,
        ("Profiles", _) => Type::Profiles,
        ("Lookup", _) => Type::Lookup,
        ("f32" | "f64", _) => return refuse("write `Real`: every kernel is built for both precisions"),
        _ => {
            return refuse(
                "expected `Real`, `Vector`, `Cells`, `Faces`, `Values`, `Vectors`, `CellList`, `View`, `Profiles` or `Lookup`",
            );
        }
    };
    if is_named && !ty.is_scalar() {
        return refuse(&format!("only a `Real` or a `Vector` can follow the `;`; move `{name}` before it"));
    }
    let earlier = || signature.params.iter().map(|param| param.ty);
    if mutable && (ty.is_scalar() || matches!(ty, Type::CellList | Type::Profiles | Type::Lookup)) {
        return refuse("this type is read-only; to return a number, declare a reduction: `-> (total: Sum)`");
    }
    if !ty.is_scalar()
        && earlier().any(|other| !other.is_scalar() && (other == Type::View) != (ty == Type::View))
    {
        return refuse("a kernel over `View`s takes no fields or lists");
    }
    if ty == Type::CellList && earlier().any(|other| other == ty) {
        return refuse("a kernel runs over one `CellList`");
    }
    signature.params.push(Param { name, ty, mutable });
    if signature.slots(2).count().max(signature.slots(3).count()) > limits::ARGUMENTS {
        return refuse(&format!("a kernel takes at most {} components in all", limits::ARGUMENTS));
    }
    Ok(())
}

fn add_reduction(input: ParseStream<'_>, signature: &mut Signature) -> Result<()> {
    let name = new_name(input, signature)?;
    let (ident, length) = maybe_array(input, limits::REDUCTIONS)?;
    let refuse = |message: &str| Err(Error::new(ident.span(), message));
    let reduce = match ident.to_string().as_str() {
        "Sum" => Reduce::Sum,
        "Max" => Reduce::Max,
        "Min" => Reduce::Min,
        _ => return refuse("a result is a `Sum`, a `Max` or a `Min`"),
    };
    if length.is_some_and(|[planar, spatial]| planar != spatial) {
        return refuse("a result has one length, in 2-D and 3-D alike");
    }
    signature.reductions.push(Reduction { name, reduce, length: length.map(|[length, _]| length) });
    if signature.totals().count() > limits::REDUCTIONS {
        return refuse(&format!("a kernel returns at most {} numbers", limits::REDUCTIONS));
    }
    Ok(())
}

/// `name:`
fn new_name(input: ParseStream<'_>, signature: &Signature) -> Result<String> {
    let ident: Ident = input.parse()?;
    let name = ident.unraw().to_string();
    let refuse = |message: String| Err(Error::new(ident.span(), message));
    if signature.params.iter().any(|param| param.name == name)
        || signature.reductions.iter().any(|r| r.name == name)
    {
        return refuse(format!("there are two parameters named `{name}`; rename one of them"));
    }
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return refuse(format!("give `{name}` a type, as in `{name}: Cells`"));
    }
    Ok(name)
}

/// `Name`, `[Name; length]`, `[Name; length or length]` or `[Name; dims]`. Gives the lengths in 2-D and in 3-D.
fn maybe_array(input: ParseStream<'_>, longest: usize) -> Result<(Ident, Option<[usize; 2]>)> {
    if !input.peek(token::Bracket) {
        return Ok((input.parse()?, None));
    }
    let array;
    bracketed!(array in input);
    let (ident, _): (Ident, Token![;]) = (array.parse()?, array.parse()?);
    if array.parse::<Option<word::dims>>()?.is_some() {
        return Ok((ident, Some([2, 3])));
    }
    let length = || {
        let literal: LitInt = array.parse()?;
        literal.base10_parse().ok().filter(|length| (2..=longest).contains(length)).ok_or_else(|| {
            Error::new(literal.span(), format!("the length of an array is from 2 to {longest}"))
        })
    };
    let planar = length()?;
    let spatial = if array.parse::<Option<word::or>>()?.is_some() { length()? } else { planar };
    Ok((ident, Some([planar, spatial])))
}
