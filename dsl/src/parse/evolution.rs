//! Equations, terms and integrators.

use halocline_codegen::ast::{Evolution, Expr, ExprKind, ItemKind, Kernel, Place, Role, Statement};
use halocline_codegen::ir::Binary;
use halocline_codegen::signature::{Param, Type};
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token, parenthesized};

use super::{Parser, angled, separated};

/// A field or a number cannot hide the time, nor share its name with a column that every table has.
const TAKEN: [&str; 7] = ["time", "x", "y", "z", "h", "dt", "distance"];

impl Parser {
    /// `<generics>(field: Type, ...; number: Real = default, ...) { statements }`
    pub(super) fn evolution(
        &self,
        input: ParseStream<'_>,
        is_term: bool,
        dims: Option<usize>,
    ) -> Result<ItemKind> {
        if is_term && input.peek(Token![<]) {
            return Err(input.error("a term has no generics; put what terms share in an `op`"));
        }
        let (generics, mut defaults) = (angled(input, |input| self.name(input))?, Vec::new());
        let mut kernel = Kernel { generics, dims, ..Kernel::default() };
        let list;
        parenthesized!(list in input);
        let mut is_number = false;
        while !list.is_empty() {
            let span = list.span();
            self.add_param(&list, &mut kernel, false)?;
            let (new, earlier) = kernel.signature.params.split_last().expect("one has just been added");
            check(new, earlier, is_number, is_term).map_err(|fault| Error::new(span, fault))?;
            defaults.push(list.parse::<Option<Token![=]>>()?.map(|_| self.expr(&list)).transpose()?);
            if !is_number && list.parse::<Option<Token![;]>>()?.is_some() {
                is_number = true;
            } else if !list.is_empty() {
                list.parse::<Token![,]>()?;
            }
        }
        if defaults.is_empty() {
            return Err(list.error("expected a field, as in `u: Cells`"));
        }
        kernel.signature.params.push(Param { name: "time".into(), ty: Type::Real, mutable: false });
        self.is_in_evolution.set(true);
        let body = self.statements(input);
        self.is_in_evolution.set(false);
        Ok(ItemKind::Kernel(Kernel {
            body: body?,
            evolution: Some(Evolution { is_term, defaults }),
            ..kernel
        }))
    }

    /// `role(target) = value;`, `role = value;` or `positive(name);`
    pub(super) fn definition(&self, input: ParseStream<'_>) -> Result<Statement> {
        let word: Ident = input.parse()?;
        let Some((role, _)) = Role::ALL.into_iter().find(|(_, known)| word == known) else {
            let known = Role::ALL.map(|(_, word)| format!("`{word}`")).join(", ");
            return Err(Error::new(word.span(), format!("expected `let`, `for`, `if`, or one of {known}")));
        };
        let mut target = Place { name: self.named(&word), selectors: Vec::new() };
        if !matches!(role, Role::WaveSpeed | Role::StableStep) {
            let inner;
            parenthesized!(inner in input);
            target = if role == Role::Tendency {
                self.place(&inner)?
            } else {
                Place { name: self.name(&inner)?, ..target }
            };
            if !inner.is_empty() {
                return Err(inner.error(format!("`{word}` takes one name")));
            }
        }
        if role == Role::Positive {
            let value =
                Expr { kind: ExprKind::Name(target.name.text.clone()).into(), span: target.name.span };
            return input.parse::<Token![;]>().map(|_| Statement::Define {
                role,
                target,
                combine: None,
                value,
            });
        }
        let span = input.span();
        match self.assignment_operator(input)? {
            Some(op) if role != Role::Tendency || !matches!(op, Binary::Add | Binary::Sub) => {
                Err(Error::new(span, "expected `=`; only a tendency takes `+=` and `-=`"))
            }
            combine => Ok(Statement::Define { role, target, combine, value: self.terminated(input)? }),
        }
    }

    /// `= form(table, ...);`
    pub(super) fn integrator(&self, input: ParseStream<'_>) -> Result<ItemKind> {
        let (_, form): (Token![=], _) = (input.parse()?, self.name(input)?);
        let tables;
        parenthesized!(tables in input);
        let tables = separated(&tables, |input| self.expr(input))?;
        input.parse::<Token![;]>().map(|_| ItemKind::Integrator(form, tables))
    }
}

/// Says what is wrong with a parameter, which follows the `;` if it `is_number`.
fn check(new: &Param, earlier: &[Param], is_number: bool, is_term: bool) -> std::result::Result<(), String> {
    let Param { name, ty, mutable } = new;
    Err(match ty {
        _ if TAKEN.contains(&name.as_str()) => {
            format!("`{name}` has a meaning of its own here; choose another name")
        }
        _ if *mutable => format!("leave out `&mut`: `tendency({name})` says how it changes"),
        Type::Real if is_number => return Ok(()),
        _ if is_number => "only a `Real` can follow the `;`".into(),
        Type::Real => format!("numbers follow the fields and a `;`, as in `(u: Cells; {name}: Real)`"),
        Type::Cells | Type::Faces if !is_term || earlier.iter().all(|it| it.ty != *ty) => return Ok(()),
        _ if is_term => {
            "a term takes at most one `Faces`, which is the velocity, and one `Cells`, which is a scalar"
                .into()
        }
        Type::CellSlice([2, 3]) => return Ok(()),
        _ => "a field of an equation is `Cells`, `Faces` or `[Cells; dims]`".into(),
    })
}
