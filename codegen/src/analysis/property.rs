//! The properties that a declaration claims. Their names are resolved at build time, and `verify` tries them.

use serde::{Deserialize, Serialize};

use super::periodic::{Periodic, ROUND_OFF};
use super::subject::{Operand, Subject};
use super::symmetry::Symmetry;
use super::{adjoint, conservation};
use crate::ast::{Claim, Generic, ItemKind, Law, Name, joined};
use crate::diagnostic::{Result, bail};
use crate::signature::{Kind, Param, Signature, Type};
use crate::{AXES, Key, Library, ir};

/// A claim, with the parameters and axes that it names found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Property {
    /// The attribute as it is written, without `#[` and `]`.
    pub text: String,
    law: Law,
    axes: Vec<usize>,
    input: Option<usize>,
    /// The result of an operator counts as a last parameter.
    output: usize,
}

/// The properties of a declaration, serialised. An instance has those of its template too.
pub fn export_properties(library: &Library, key: &Key) -> Result<Vec<u8>> {
    let item = &library.get(key).item;
    let properties = match &item.kind {
        ItemKind::Op { params, .. } => item.claims.iter().map(|claim| of_operator(claim, params)).collect(),
        ItemKind::Kernel(_) | ItemKind::Instance { .. } => {
            let (definition, signature) = (library.kernel(key)?.0, library.signature(key)?);
            let inherited = matches!(item.kind, ItemKind::Instance { .. }).then_some(&definition.item.claims);
            let claims = inherited.into_iter().flatten().chain(&item.claims);
            claims.map(|claim| of_kernel(claim, &signature)).collect()
        }
        _ => Ok(Vec::new()),
    };
    properties.map(|it: Vec<Property>| postcard::to_allocvec(&it).expect("properties serialise"))
}

/// What any claim says without regard to the parameters.
fn unbound(claim: &Claim) -> Result<Property> {
    let Claim { law, names, result, span } = claim;
    let result_text = result.as_ref().map_or(String::new(), |it| format!(" -> {}", it.text));
    let inside = if names.is_empty() { String::new() } else { format!("({}{result_text})", joined(names)) };
    let mut axes = vec![0, 1, 2];
    if law.is_symmetry() && !names.is_empty() {
        let is_axis = |name: &&Name| AXES.contains(&name.text.as_str());
        if let Some(name) = names.iter().find(|name| !is_axis(name)).or(result.as_ref()) {
            bail!(name.span, "expected a list of axes, such as `x, y`");
        }
        axes.retain(|&a| names.iter().any(|name| name.text == AXES[a]));
        if *law == Law::PermutationSymmetric && axes.len() < 2 {
            bail!(*span, "a permutation needs two axes or more");
        }
    } else if let [_, second, ..] = &names[..] {
        bail!(second.span, "write one `#[{}]` for each", law.name());
    }
    Ok(Property { text: format!("{}{inside}", law.name()), law: *law, axes, input: None, output: 0 })
}

fn place<'a>(name: &Name, mut params: impl Iterator<Item = &'a String>) -> Result<usize> {
    match params.position(|param| *param == name.text) {
        Some(place) => Ok(place),
        None => bail!(name.span, "there is no parameter `{}`", name.text),
    }
}

fn of_operator(claim: &Claim, params: &[Name]) -> Result<Property> {
    let (property, law) = (unbound(claim)?, claim.law);
    if let Some(result) = &claim.result {
        bail!(result.span, "an operator has one result; leave out `-> {}`", result.text);
    }
    let input = match (claim.names.first(), params) {
        _ if law.is_symmetry() => None,
        (Some(name), _) => Some(place(name, params.iter().map(|param| &param.text))?),
        (None, _) if law == Law::Conservative => None,
        (None, [_]) => Some(0),
        (None, _) => bail!(claim.span, "say in which operand, as in `#[{}(f)]`", law.name()),
    };
    Ok(Property { input, output: params.len(), ..property })
}

fn of_kernel(claim: &Claim, signature: &Signature) -> Result<Property> {
    let (property, params) = (unbound(claim)?, &signature.params);
    if !matches!(signature.kind(), Kind::Grid | Kind::Markers) {
        bail!(claim.span, "only a kernel over the grid or over markers can declare a property");
    }
    if claim.law.is_symmetry() {
        return Ok(property);
    }
    let is_array = |param: &Param| param.ty.is_field() || matches!(param.ty, Type::Values | Type::Vectors);
    // Without a name, the one array that the kernel writes, or the one that it only reads.
    let find = |name: Option<&Name>, mutable: bool| {
        let Some(name) = name else {
            let fitting = (0..params.len()).filter(|&n| is_array(&params[n]) && params[n].mutable == mutable);
            let [only] = fitting.collect::<Vec<_>>()[..] else {
                bail!(claim.span, "say which parameters, as in `#[{}(f -> next)]`", claim.law.name());
            };
            return Ok(only);
        };
        let place = place(name, params.iter().map(|param| &param.name))?;
        match &params[place] {
            param if !is_array(param) => bail!(name.span, "`{}` is neither a field nor a list", name.text),
            param if mutable && !param.mutable => bail!(name.span, "`{}` is not `&mut`", name.text),
            _ => Ok(place),
        }
    };
    let (input, output) = match (claim.law, claim.names.first(), claim.result.as_ref()) {
        (Law::Conservative, only, None) => (None, find(only, true)?),
        (_, input, output) => (Some(find(input, false)?), find(output, true)?),
    };
    let (from, to) = (&params[input.unwrap_or(output)], &params[output]);
    if [2, 3].into_iter().all(|dims| from.ty.length(dims) != to.ty.length(dims)) {
        bail!(claim.span, "`{}` and `{}` differ in their components", from.name, to.name);
    }
    Ok(Property { input, output, ..property })
}

/// An operator with one choice of axes for its generics, or a kernel.
struct Part {
    axes: Vec<usize>,
    /// `None` for a kernel.
    operands: Option<Vec<Operand>>,
    periodic: Periodic,
}

/// Why a property does not hold.
type Verdict = std::result::Result<(), String>;

impl Property {
    /// Reads what [`export_properties`] of this same version wrote.
    pub fn import(bytes: &[u8]) -> Vec<Self> {
        if bytes.is_empty() {
            Vec::new()
        } else {
            postcard::from_bytes(bytes).expect("one compiler wrote them")
        }
    }

    /// Tries the property on a kernel, given its IR for each number of dimensions. The error says how it fails.
    pub fn check_kernel(&self, kernels: Vec<ir::Kernel>) -> Verdict {
        let part = |kernel| vec![Part { axes: Vec::new(), operands: None, periodic: Periodic::new(kernel) }];
        self.check(kernels.into_iter().map(part).collect())
    }

    /// Tries the property on an operator, with every choice of axes for its generics. The error says how it fails.
    pub fn check_operator(&self, library: &Library, key: &Key) -> Verdict {
        let count = if let ItemKind::Op { generics, .. } = library.kind(key) { generics.len() } else { 0 };
        let (mut groups, mut refusal) = (Vec::new(), String::new());
        for dims in [2_usize, 3] {
            let mut parts = Vec::new();
            for choice in 0..dims.pow(count as u32) {
                let axes = Vec::from_iter((0..count as u32).map(|n| choice / dims.pow(n) % dims));
                let generics = Vec::from_iter(axes.iter().copied().map(Generic::Axis));
                match Subject::new(library, key, Some(&generics), dims, 0) {
                    Ok(it) => {
                        parts.push(Part { axes, periodic: Periodic::of(&it), operands: Some(it.operands) })
                    }
                    Err(error) => refusal = error.message,
                }
            }
            groups.extend((!parts.is_empty()).then_some(parts));
        }
        if groups.is_empty() {
            return Err(format!(
                "it cannot be tried, with fields as operands and axes as generics ({refusal}); declare it on an \
                 operator or a kernel that calls this one"
            ));
        }
        self.check(groups)
    }

    /// Each group has the parts for one number of dimensions.
    fn check(&self, groups: Vec<Vec<Part>>) -> Verdict {
        let mut trials = 0;
        for mut parts in groups {
            let period = parts.iter().map(|part| part.periodic.period).max().unwrap_or_default();
            parts.iter_mut().for_each(|part| part.periodic.period = period);
            let dims = parts[0].periodic.kernel.dims;
            for part in &parts {
                let defects = self.defects(part, &parts).map_err(|cause| format!("in {dims}-D, {cause}"))?;
                trials += defects.len();
                match defects.into_iter().find(|(defect, _)| defect.is_nan() || *defect > ROUND_OFF) {
                    Some((defect, _)) if defect.is_nan() => {
                        return Err(format!("in {dims}-D, the results are not finite"));
                    }
                    Some((defect, what)) => {
                        return Err(format!("in {dims}-D, {what} by a relative {defect:.1e}"));
                    }
                    None => {}
                }
            }
        }
        if trials == 0 { Err("it names an axis that the grid does not have".into()) } else { Ok(()) }
    }

    /// The relative error of each equation that the property asks of one part, and what it is the error of.
    fn defects(&self, part: &Part, parts: &[Part]) -> std::result::Result<Vec<(f64, String)>, String> {
        let (periodic, &Self { input, output, .. }) = (&part.periodic, self);
        let ir::Kernel { signature, dims, .. } = &periodic.kernel;
        let axes = || self.axes.iter().copied().filter(|a| a < dims);
        if let Some((from, to)) = input.map(|input| (&signature.params[input], &signature.params[output]))
            && part.operands.is_none()
            && from.ty.length(*dims) != to.ty.length(*dims)
        {
            return Err(format!("`{}` and `{}` differ in their components", from.name, to.name));
        }
        let under = |symmetry| part.under(symmetry, parts);
        match self.law {
            Law::Conservative => Ok(vec![(
                conservation::defect(periodic, input, output),
                format!("the sum of `{}` is off", signature.params[output].name),
            )]),
            Law::MirrorSymmetric => axes().map(Symmetry::Mirror).map(under).collect(),
            Law::PermutationSymmetric => {
                let swaps =
                    axes().flat_map(|a| axes().filter(move |&b| a < b).map(move |b| Symmetry::Swap(a, b)));
                swaps.map(under).collect()
            }
            Law::SelfAdjoint | Law::SkewAdjoint => {
                let input = input.expect("an adjoint is taken in some argument");
                // An operator on a vector gives one component for each axis.
                let is_joint = part.operands.as_ref().is_some_and(|it| it[input] == Operand::Vector);
                let together = if is_joint { parts } else { std::slice::from_ref(part) };
                let together = Vec::from_iter(together.iter().map(|part| &part.periodic));
                let (sign, minus) = if self.law == Law::SelfAdjoint { (1.0, "") } else { (-1.0, "-") };
                let defect = adjoint::defect(&together, input, output, sign)?;
                Ok(vec![(defect, format!("Σ g A(f) differs from {minus}Σ f A(g)"))])
            }
        }
    }
}

impl Part {
    /// The relative error under a symmetry, and what it is the error of. A swap takes this part to another of `parts`.
    fn under(&self, symmetry: Symmetry, parts: &[Self]) -> std::result::Result<(f64, String), String> {
        let axes = Vec::from_iter(self.axes.iter().map(|&axis| symmetry.axis(axis)));
        let (kernel, is_operator) = (&self.periodic.kernel, self.operands.is_some());
        let types =
            |part: &Self| Vec::from_iter(part.periodic.kernel.signature.params.iter().map(|it| it.ty));
        let image = parts.iter().find(|part| part.axes == axes && types(part) == types(self));
        let image = &image.ok_or_else(|| format!("{symmetry}, the operator cannot be applied"))?.periodic;
        let (mut defect, name) = symmetry.defect(&self.periodic, image, 1.0)?;
        // An operator does not say whether its result is a scalar, as `avg<a>(f)` is, or part of a vector, as `diff<a>(f)` is.
        if let Symmetry::Mirror(a) = symmetry
            && is_operator
            && defect > ROUND_OFF
            && (axes.contains(&a) || kernel.effects[0].location.0[a])
        {
            defect = defect.min(symmetry.defect(&self.periodic, image, -1.0)?.0);
        }
        Ok((defect, format!("{symmetry}, `{name}` is off")))
    }
}
