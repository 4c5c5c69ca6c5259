//! The kernels of an `equation`. Each takes the equation's fields, its numbers and the time, and then parameters of its own.

use super::definition::Quantity;
use super::value::Value;
use super::{Binding, Elaborator};
use crate::ast::{ExprKind, ItemKind, Name, Role};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Kernel, Unary};
use crate::signature::{Param, Reduce, Slot, Type};
use crate::{AXES, Key, Library, Location, Span, limits};

/// An equation in one number of dimensions.
#[derive(Clone)]
pub struct Equation {
    /// 1, 2 or 3.
    pub dims: usize,
    /// The name of its template, if it has one, and else its own.
    pub name: String,
    /// Each generic of its template, with the name or the number that stands for it.
    pub choices: Vec<(String, String)>,
    /// Its fields and then its numbers, each with its default.
    pub params: Vec<(Param, Option<f64>)>,
    /// A stage of any integrator. For each field it takes `base`, `kept` and `next`, and then four weights. With the
    /// tendency K, `next` = `base` + w₀ `kept` + w₁ K, and `kept` becomes w₂ `kept` + w₃ K.
    pub stage: Kernel,
    /// Returns the Courant number of a unit step, the largest magnitude of any field, and then the `measures`.
    pub measure: Kernel,
    /// The role and the name of each, and whether it is a vector, which takes three numbers.
    pub measures: Vec<(Role, String, bool)>,
    /// Stores each output, and then each field on faces, at cell centres.
    pub output: Option<Kernel>,
    /// Whether it declares a wave speed or a stable step.
    pub has_rate: bool,
}

/// The equation behind `key`, in each number of dimensions that it is built for.
pub fn elaborate(library: &Library, key: &Key) -> Result<Vec<Equation>> {
    let (own, template) = (&library.get(key).item, &library.kernel(key)?.0.item);
    let declared = [&own.dimensions, &template.dimensions].into_iter().find(|it| !it.is_empty());
    let each = declared.map_or(&[1, 2, 3][..], |it| it).iter().map(|&dims| in_dimensions(library, key, dims));
    let all: Vec<Equation> = each.collect::<Result<_>>()?;
    let outputs = |it: &Equation| it.output.as_ref().map(|kernel| kernel.signature.clone());
    let is_like = |it: &Equation| {
        it.measures == all[0].measures && outputs(it) == outputs(&all[0]) && it.has_rate == all[0].has_rate
    };
    if !all.iter().all(is_like) {
        bail!(own.name.span, "an equation must define the same quantities in every number of dimensions");
    }
    Ok(all)
}

fn in_dimensions(library: &Library, key: &Key, dims: usize) -> Result<Equation> {
    let (declared, (definition, kernel)) = (library.get(key), library.kernel(key)?);
    let (name, own, signature) = (&declared.item.name, &definition.item.name, &kernel.signature);
    let Some(evolution) = kernel.evolution.as_ref().filter(|it| !it.is_term) else {
        bail!(name.span, "`{}` is not an equation", own.text);
    };
    let mut this = Elaborator::new(library, definition, name, signature, [].into_iter(), dims)?;
    let ((mut scope, call), mut choices) = (this.scope_of(key)?, Vec::new());
    if let ItemKind::Instance { generics, .. } = &declared.item.kind {
        for (generic, value) in kernel.generics.iter().zip(generics) {
            choices.push((
                generic.text.clone(),
                match &*value.kind {
                    ExprKind::Name(name) => name.clone(),
                    ExprKind::Number(number) => number.to_string(),
                    _ => bail!(value.span, "a case file chooses by this, so it must be a name or a number"),
                },
            ));
        }
    }
    scope.locals.extend(signature.params.iter().zip(0..).map(|(it, n)| (&*it.name, Binding::Param(n))));
    let defaults = this.defaults(definition, &evolution.defaults)?;
    this.statements(&kernel.body, &mut scope).map_err(|error| error.leaving(&own.text, call))?;

    let fields = Vec::from_iter(signature.params.iter().enumerate().filter(|(_, it)| it.ty.is_field()));
    let stage = this.stage(&fields, name)?;
    let (measure, measures) = this.measure(&fields, name)?;
    Ok(Equation {
        output: this.output(&fields, name)?,
        name: own.text.clone(),
        params: signature.params.iter().cloned().zip(defaults).collect(),
        has_rate: !this.defined.rates.is_empty(),
        dims,
        choices,
        stage,
        measure,
        measures,
    })
}

impl Elaborator<'_> {
    fn stage(&mut self, fields: &[(usize, &Param)], declared: &Name) -> Result<Kernel> {
        let span = declared.span;
        let registers = Vec::from_iter(fields.iter().map(|(_, Param { name, ty, .. })| {
            ["base", "kept", "next"].map(|word| self.append(format!("{name}_{word}"), *ty, word != "base"))
        }));
        let weights = ["weight_of_kept", "weight_of_new", "keep_of_kept", "keep_of_new"]
            .map(|name| self.append(name.into(), Type::Real, false));
        for (&(param, Param { name, ty, .. }), [base, kept, next]) in fields.iter().zip(registers) {
            for (component, axis) in AXES.iter().enumerate().take(ty.length(self.dims).unwrap_or(1)) {
                let Some(&tendency) = self.defined.tendencies.get(&Slot { param, component }) else {
                    let index = ty.length(self.dims).map(|_| format!("[{axis}]")).unwrap_or_default();
                    let dims = self.dims;
                    bail!(
                        span,
                        "`{name}{index}` has no tendency in {dims}-D; if it is constant, write `tendency({name}{index}) = 0;`"
                    );
                };
                for (target, weights) in [(next, &weights[..2]), (kept, &weights[2..])] {
                    let mut sum = (target == next).then(|| self.appended(base, component)).transpose()?;
                    for (&weight, value) in
                        weights.iter().zip([self.appended(kept, component)?, Value::Term(tendency)])
                    {
                        let weight = self.appended(weight, 0)?;
                        let product = self.binary(Binary::Mul, weight, value, span)?;
                        sum = Some(sum.map_or(Ok(product.clone()), |sum| {
                            self.binary(Binary::Add, sum, product, span)
                        })?);
                    }
                    let sum = self.term(sum.expect("it has two terms"), span)?;
                    let location = ty.location(component, self.dims).unwrap_or(Location::CELL);
                    self.store(Slot { param: target, component }, sum, location);
                }
            }
        }
        self.take_kernel("stage", declared)
    }

    #[expect(clippy::type_complexity, reason = "it is the field of that name")]
    fn measure(
        &mut self,
        fields: &[(usize, &Param)],
        declared: &Name,
    ) -> Result<(Kernel, Vec<(Role, String, bool)>)> {
        let (span, mut magnitudes, mut totals) = (Span::default(), Vec::new(), Vec::new());
        for &(param, Param { name, .. }) in fields {
            let field = self.param(param, span)?;
            let value = self.at_centres(field, Binary::Add, span)?;
            magnitudes.extend(self.unary(Unary::Abs, value.clone(), span)?.leaves());
            totals.push(Quantity { role: Role::Integral, name: format!("total_{name}"), value });
        }
        // A sum, unlike `max`, hands on a NaN.
        let (rate, magnitude) = (self.rate()?, self.combine("sum", &magnitudes, span)?);
        self.append_reduction("rate", Reduce::Max, &rate)?;
        self.append_reduction("magnitude", Reduce::Max, &magnitude)?;
        let (widths, mut measures) = (self.constant("h", span)?, Vec::new());
        let volume = self.combine("product", &widths.leaves(), span)?;
        let asked =
            Vec::from_iter(self.defined.quantities.iter().filter(|it| it.role != Role::Output).cloned());
        if 2 + asked.len() > limits::REDUCTIONS {
            let most = limits::REDUCTIONS - 2;
            bail!(
                declared.span,
                "an equation has at most {most} integrals, positive quantities and implicit parts in all"
            );
        }
        totals.retain(|total| asked.iter().all(|it| it.name != total.name));
        for Quantity { role, name, value } in asked.into_iter().chain(totals) {
            let is_vector = value.parts().is_some();
            if self.kernel.signature.totals().count() + if is_vector { 3 } else { 1 } > limits::REDUCTIONS {
                continue;
            }
            let (label, reduce, value) = match role {
                Role::Integral => {
                    (name.clone(), Reduce::Sum, self.binary(Binary::Mul, volume.clone(), value, span)?)
                }
                Role::Positive => (format!("least_{name}"), Reduce::Min, value),
                _ => (format!("{}_{name}", role.word()), Reduce::Max, value),
            };
            self.append_reduction(&label, reduce, &value)?;
            measures.push((role, name, is_vector));
        }
        Ok((self.take_kernel("measure", declared)?, measures))
    }

    fn output(&mut self, fields: &[(usize, &Param)], declared: &Name) -> Result<Option<Kernel>> {
        for Quantity { name, value, .. } in
            self.defined.quantities.clone().iter().filter(|it| it.role == Role::Output)
        {
            self.append_output(name, value)?;
        }
        for &(param, Param { name, .. }) in fields.iter().filter(|(_, it)| it.ty == Type::Faces) {
            let field = self.param(param, declared.span)?;
            let centred = self.at_centres(field, Binary::Add, declared.span)?;
            self.append_output(&format!("{name}_at_centres"), &centred)?;
        }
        (!self.kernel.effects.is_empty()).then(|| self.take_kernel("output", declared)).transpose()
    }
}
