//! Types: those of a kernel's parameters and reductions, of an operator's operands, and of a record's members.

use halocline_codegen::ast::{Kernel, Member, OperandType};
use halocline_codegen::limits;
use halocline_codegen::signature::{Param, Reduce, Reduction, Signature, Type};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, LitInt, Result, Token, braced, bracketed, parenthesized, token};

use super::{Parser, angled, separated};

mod word {
    syn::custom_keyword!(dims);
    syn::custom_keyword!(or);
}

impl Parser {
    /// A kernel without a body, from `<generics>(name: Type, ...; name: Real, ...) -> (name: Sum, ...)`. Also gives how
    /// many parameters follow the `;`.
    pub(super) fn kernel_head(&self, input: ParseStream<'_>) -> Result<(Kernel, usize)> {
        let generics = angled(input, |input| self.name(input))?;
        let mut kernel = Kernel { generics, ..Kernel::default() };
        let list;
        parenthesized!(list in input);
        while !list.is_empty() && list.parse::<Option<Token![;]>>()?.is_none() {
            self.add_param(&list, &mut kernel, false)?;
            if !list.is_empty() && !list.peek(Token![;]) {
                list.parse::<Token![,]>()?;
            }
        }
        let named = separated(&list, |list| self.add_param(list, &mut kernel, true))?.len();
        if input.parse::<Option<Token![->]>>()?.is_some() {
            let list;
            parenthesized!(list in input);
            separated(&list, |list| add_reduction(list, &mut kernel.signature))?;
        }
        Ok((kernel, named))
    }

    pub(super) fn add_param(
        &self,
        input: ParseStream<'_>,
        kernel: &mut Kernel,
        is_named: bool,
    ) -> Result<()> {
        let signature = &mut kernel.signature;
        let name = new_name(input, signature)?;
        let mutable =
            input.parse::<Option<Token![&]>>()?.is_some() && input.parse::<Option<Token![mut]>>()?.is_some();
        let (ident, length) = maybe_array(input, limits::ARGUMENTS)?;
        let refuse = |message: &str| Err(Error::new(ident.span(), message));
        let ty = built_in_type(&ident, length)?.unwrap_or_else(|| {
            kernel.records.push((signature.params.len(), self.named(&ident)));
            RECORD
        });
        if is_named && !ty.is_scalar() {
            return refuse(&format!(
                "only a `Real` or a `Vector` can follow the `;`; move `{name}` before it"
            ));
        }
        let earlier = || signature.params.iter().map(|param| param.ty);
        if mutable && (ty.is_scalar() || matches!(ty, Type::CellList | Type::Profiles | Type::Lookup)) {
            return refuse(
                "this type is read-only; to return a number, declare a reduction: `-> (total: Sum)`",
            );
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

    /// The type of an operand: that of a field, `Means`, `[Means; N]`, a record, or `Means<Record>`.
    pub(super) fn operand_type(&self, input: ParseStream<'_>) -> Result<OperandType> {
        let (mut ident, length) = maybe_array(input, limits::ARGUMENTS)?;
        let is_mean = ident == "Means";
        if is_mean {
            ident = angled(input, |input| input.parse())?.pop().unwrap_or(Ident::new("Cells", ident.span()));
        }
        match built_in_type(&ident, length)? {
            None => Ok(OperandType { ty: RECORD, record: Some(self.named(&ident)), is_mean }),
            Some(ty) if ty.is_field() && (!is_mean || ident == "Cells") => {
                Ok(OperandType { ty, record: None, is_mean })
            }
            Some(_) => Err(Error::new(
                ident.span(),
                "an operand is `Cells`, `Means`, `Faces`, `Edges`, `Corners`, an array or a record; for any other, leave out the type",
            )),
        }
    }

    /// `{ name, vector[dims], ... }`
    pub(super) fn members(&self, input: ParseStream<'_>) -> Result<Vec<Member>> {
        let inner;
        braced!(inner in input);
        let mut members = Vec::<Member>::new();
        separated(&inner, |inner| {
            let (span, name, mut lengths) = (inner.span(), self.name(inner)?, None);
            if members.iter().any(|earlier| earlier.name.text == name.text) {
                return Err(Error::new(span, format!("there are two members named `{}`", name.text)));
            } else if inner.peek(Token![:]) {
                return Err(inner.error("a member has no type; write a vector as `momentum[dims]`"));
            } else if inner.peek(token::Bracket) {
                let length;
                bracketed!(length in inner);
                lengths = Some(lengths_of_array(&length, limits::ARGUMENTS)?);
            }
            members.push(Member { name, lengths });
            Ok(())
        })?;
        if members.is_empty() { Err(inner.error("a record has at least one member")) } else { Ok(members) }
    }
}

/// The type of a record, until its members are known.
const RECORD: Type = Type::CellSlice([0; 2]);

/// `None` for any other name, which may be a record's.
fn built_in_type(ident: &Ident, length: Option<[usize; 2]>) -> Result<Option<Type>> {
    let refuse = |message: &str| Err(Error::new(ident.span(), message));
    Ok(Some(match (ident.to_string().as_str(), length) {
        ("Cells", Some([planar, spatial])) if planar == spatial => Type::CellArray(spatial),
        ("Cells", Some(lengths)) => Type::CellSlice(lengths),
        ("Faces", Some([planar, spatial])) if planar == spatial => Type::FaceArray(spatial),
        ("Faces", Some(_)) => return refuse("an array of `Faces` has one length, in 2-D and 3-D alike"),
        (_, Some(_)) => return refuse("only `Cells` and `Faces` come in arrays"),
        ("Real", _) => Type::Real,
        ("Vector", _) => Type::Vector,
        ("Cells", _) => Type::Cells,
        ("Faces", _) => Type::Faces,
        ("Edges", _) => Type::Edges,
        ("Corners", _) => Type::Corners,
        ("Values", _) => Type::Values,
        ("Vectors", _) => Type::Vectors,
        ("CellList", _) => Type::CellList,
        ("View", _) => Type::View,
        ("Profiles", _) => Type::Profiles,
        ("Lookup", _) => Type::Lookup,
        ("f32" | "f64", _) => return refuse("write `Real`: every kernel is built for both precisions"),
        ("Means", _) => return refuse("write `Cells`: only an operator says that they hold means"),
        _ => return Ok(None),
    }))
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
    Ok((ident, Some(lengths_of_array(&array, longest)?)))
}

/// `length`, `length or length`, or `dims`.
fn lengths_of_array(array: ParseStream<'_>, longest: usize) -> Result<[usize; 2]> {
    if array.parse::<Option<word::dims>>()?.is_some() {
        return Ok([2, 3]);
    }
    let length = || {
        let literal: LitInt = array.parse()?;
        literal.base10_parse().ok().filter(|length| (2..=longest).contains(length)).ok_or_else(|| {
            Error::new(literal.span(), format!("the length of an array is from 2 to {longest}"))
        })
    };
    let planar = length()?;
    let spatial = if array.parse::<Option<word::or>>()?.is_some() { length()? } else { planar };
    Ok([planar, spatial])
}
