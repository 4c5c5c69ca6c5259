//! Imports and declarations.

use std::ops::RangeInclusive;

use halocline_codegen::ast::{Claim, Expr, ExprKind, InputRange, Item, ItemKind, Kernel, Law, Name, Order};
use halocline_codegen::limits;
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{
    Attribute, Error, Ident, LitInt, Meta, Result, Token, Visibility, braced, bracketed, parenthesized, token,
};

use super::{Declaration, Import, Parser, angled, separated};

impl Parser {
    /// `use path::{a, b as c};`
    pub(super) fn imports(&self, input: ParseStream<'_>, imports: &mut Vec<Import>) -> Result<()> {
        input.parse::<Token![use]>()?;
        let root: Option<Token![::]> = input.parse()?;
        self.import_tree(input, quote!(#root), imports)?;
        input.parse::<Token![;]>().map(drop)
    }

    fn import_tree(
        &self,
        input: ParseStream<'_>,
        prefix: TokenStream,
        imports: &mut Vec<Import>,
    ) -> Result<()> {
        if input.peek(Token![*]) {
            return Err(input.error("a glob cannot be imported here; name what you use, as in `{avg, diff}`"));
        }
        if input.peek(token::Brace) {
            let group;
            braced!(group in input);
            return separated(&group, |group| self.import_tree(group, prefix.clone(), imports)).map(drop);
        }
        let segment = Ident::parse_any(input)?;
        if input.parse::<Option<Token![::]>>()?.is_some() {
            return self.import_tree(input, quote!(#prefix #segment ::), imports);
        }
        let renamed = input.parse::<Option<Token![as]>>()?.is_some();
        let name = if renamed { self.name(input)? } else { self.named(&segment) };
        imports.push(Import { path: quote!(#prefix #segment), name });
        Ok(())
    }

    pub(super) fn declaration(&self, input: ParseStream<'_>) -> Result<Declaration> {
        let mut attributes = Attributes(input.call(Attribute::parse_outer)?);
        let (visibility, deprecated) = (input.parse()?, attributes.remove("deprecated"));
        let expected =
            "expected `op`, `kernel`, `equation`, `term`, `integrator`, `delta`, `const`, `record` or `use`";
        let keyword = Ident::parse_any(input).map_err(|error| Error::new(error.span(), expected))?;
        if !["op", "kernel", "equation", "term", "integrator", "delta", "const", "record", "use"]
            .iter()
            .any(|known| keyword == known)
        {
            return Err(Error::new(keyword.span(), expected));
        }
        let target = (keyword == "use").then(|| self.alias_target(input, &visibility)).transpose()?;
        let (ident, is_unnamed) = self.declared_name(input)?;
        let (mut named_params, mut dimensions) = (0, Vec::new());
        let kind = match keyword.to_string().as_str() {
            _ if let Some(target) = target => input.parse::<Token![;]>().map(|_| ItemKind::Alias(target))?,
            "op" => self.operator(input)?,
            "record" => ItemKind::Record(self.members(input)?),
            "delta" => {
                let missing =
                    || Error::new(ident.span(), "say how many cells it covers, as in `#[width(3)]`");
                let width = attributes.take("width", 1..=limits::DELTA_WIDTH)?.ok_or_else(missing)?;
                let distance;
                parenthesized!(distance in input);
                ItemKind::Delta { width, distance: self.name(&distance)?, body: self.formula(input)? }
            }
            "const" => ItemKind::Const(self.formula(input)?),
            "integrator" => self.integrator(input)?,
            "equation" => {
                dimensions = attributes.dimensions()?;
                if input.peek(Token![=]) {
                    self.instance(input, None)?
                } else {
                    self.evolution(input, false, None)?
                }
            }
            "term" => self.evolution(input, true, attributes.take("dims", 2..=3)?)?,
            _ => self.kernel(input, &mut attributes, &mut named_params)?,
        };
        let mut name = self.named(&ident);
        if let (true, ItemKind::Instance { template, generics, terms, .. }) = (is_unnamed, &kind) {
            let words = generics.iter().filter_map(|generic| {
                if let ExprKind::Name(word) = &*generic.kind { Some(word) } else { None }
            });
            name.text = words
                .chain(terms.iter().map(|it| &it.text))
                .fold(template.text.clone(), |name, word| format!("{name}_{word}"));
        }
        let can_claim =
            matches!(kind, ItemKind::Op { .. } | ItemKind::Delta { .. } | ItemKind::Integrator(..));
        let claim = can_claim.then(|| attributes.remove("order")).flatten();
        let order = claim
            .map(|claim| claim.parse_args_with(|input: ParseStream<'_>| self.order(input)))
            .transpose()?;
        let mut claims = Vec::new();
        for law in Law::ALL.into_iter().filter(|_| keyword == "op" || keyword == "kernel") {
            while let Some(attribute) = attributes.remove(law.name()) {
                claims.push(self.claim(law, &attribute)?);
            }
        }
        let mut ranges = Vec::new();
        while let Some(attribute) =
            matches!(kind, ItemKind::Op { .. } | ItemKind::Kernel(_) | ItemKind::Instance { .. })
                .then(|| attributes.remove("range"))
                .flatten()
        {
            ranges.extend(
                attribute.parse_args_with(|input: ParseStream<'_>| separated(input, |it| self.range(it)))?,
            );
        }
        let (item, docs) =
            (Item { name, kind, order, claims, ranges, dimensions }, attributes.docs(&keyword)?);
        Ok(Declaration {
            docs,
            deprecated,
            visibility,
            ident,
            keyword: keyword.to_string(),
            item,
            named_params,
        })
    }

    /// What follows the name of an `op`.
    fn operator(&self, input: ParseStream<'_>) -> Result<ItemKind> {
        let generics = angled(input, |input| self.name(input))?;
        let operands;
        parenthesized!(operands in input);
        let operands = separated(&operands, |input| {
            let name = self.name(input)?;
            Ok((name, input.parse::<Option<Token![:]>>()?.map(|_| self.operand_type(input)).transpose()?))
        })?;
        let (params, types) = operands.into_iter().unzip();
        let unknown = input.parse::<Option<Token![->]>>()?.map(|_| self.name(input)).transpose()?;
        self.is_in_compact.set(unknown.is_some());
        let body = self.formula(input);
        self.is_in_compact.set(false);
        Ok(ItemKind::Op { generics, params, types, unknown, body: body? })
    }

    /// `place = low..high`
    fn range(&self, input: ParseStream<'_>) -> Result<InputRange> {
        let (place, _): (_, Token![=]) = (self.place(input)?, input.parse()?);
        let span = input.span();
        match *self.expr(input)?.kind {
            ExprKind::Range(low, high) => Ok(InputRange { place, bounds: [low, high] }),
            _ => Err(Error::new(span, "expected a range such as `0.5..2`")),
        }
    }

    /// The `new as` of `pub use new as old;`.
    pub(super) fn alias_target(&self, input: ParseStream<'_>, visibility: &Visibility) -> Result<Name> {
        if matches!(visibility, Visibility::Inherited) || !input.peek2(Token![as]) {
            return Err(input.error(
                "an alias is written `pub use new as old;`, where this block declares or imports `new`",
            ));
        }
        let target = self.name(input)?;
        input.parse::<Token![as]>().map(|_| target)
    }

    /// The name after the keyword, and whether it was `_`. Macros such as `advection!` cannot concatenate names,
    /// so they write `_`, and the instance is named after its template and generics.
    pub(super) fn declared_name(&self, input: ParseStream<'_>) -> Result<(Ident, bool)> {
        Ok(match input.parse::<Option<Token![_]>>()? {
            Some(blank) => (Ident::new("INSTANCE", blank.span), true),
            None => (input.parse()?, false),
        })
    }

    /// `4`, which may go on with `, like = other` and `, rows = [2, 3]`
    fn order(&self, input: ParseStream<'_>) -> Result<Order> {
        let literal: LitInt = input.parse()?;
        let mut order = Order {
            order: within(&literal, "order", 1..=2 * limits::HALO)?,
            like: None,
            rows: Vec::new(),
            span: self.span(literal.span()),
        };
        let row = |input: ParseStream<'_>| within(&input.parse()?, "order", 1..=2 * limits::HALO);
        while input.parse::<Option<Token![,]>>()?.is_some() {
            let key: Ident = input.parse()?;
            if key != "like" && key != "rows" {
                return Err(Error::new(key.span(), "expected `like = operator` or `rows = [orders]`"));
            }
            input.parse::<Token![=]>()?;
            if key == "like" {
                order.like = Some(self.name(input)?);
            } else if input.peek(token::Bracket) {
                let rows;
                bracketed!(rows in input);
                order.rows = separated(&rows, row)?;
            } else {
                order.rows = vec![row(input)?];
            }
        }
        Ok(order)
    }

    /// `#[law]`, `#[law(a, b)]` or `#[law(a -> b)]`
    fn claim(&self, law: Law, attribute: &Attribute) -> Result<Claim> {
        let span = self.span(attribute.path().require_ident()?.span());
        let mut claim = Claim { law, names: Vec::new(), result: None, span };
        if !matches!(attribute.meta, Meta::Path(_)) {
            attribute.parse_args_with(|input: ParseStream<'_>| {
                if input.peek2(Token![->]) {
                    claim.names.push(self.name(input)?);
                    input.parse::<Token![->]>()?;
                    return self.name(input).map(|name| claim.result = Some(name));
                }
                separated(input, |input| self.name(input)).map(|names| claim.names = names)
            })?;
        }
        Ok(claim)
    }

    /// `= expression;` or `{ let ...; expression }`
    fn formula(&self, input: ParseStream<'_>) -> Result<Expr> {
        if input.peek(token::Brace) {
            return self.block(input);
        }
        input.parse::<Token![=]>()?;
        self.terminated(input)
    }

    /// `= template<generics> + term + ...;`
    fn instance(&self, input: ParseStream<'_>, dims: Option<usize>) -> Result<ItemKind> {
        input.parse::<Token![=]>()?;
        let (template, generics) = (self.name(input)?, angled(input, |input| self.generic(input))?);
        let mut terms = Vec::new();
        while input.parse::<Option<Token![+]>>()?.is_some() {
            terms.push(self.name(input)?);
        }
        input.parse::<Token![;]>().map(|_| ItemKind::Instance { template, generics, terms, dims })
    }

    fn kernel(
        &self,
        input: ParseStream<'_>,
        attributes: &mut Attributes,
        named_params: &mut usize,
    ) -> Result<ItemKind> {
        let dims = attributes.take("dims", 2..=3)?;
        if input.peek(Token![=]) {
            return self.instance(input, dims);
        }
        let all_faces =
            attributes.remove("all_faces").map(|it| it.meta.require_path_only().map(drop)).transpose()?;
        let head;
        (head, *named_params) = self.kernel_head(input)?;
        Ok(ItemKind::Kernel(Kernel {
            body: self.statements(input)?,
            dims,
            all_faces: all_faces.is_some(),
            ..head
        }))
    }
}

struct Attributes(Vec<Attribute>);

impl Attributes {
    fn remove(&mut self, name: &str) -> Option<Attribute> {
        Some(self.0.remove(self.0.iter().position(|attribute| attribute.path().is_ident(name))?))
    }

    /// Removes `#[name(n)]` and gives its number.
    fn take(&mut self, name: &str, allowed: RangeInclusive<usize>) -> Result<Option<usize>> {
        self.remove(name).map(|attribute| within(&attribute.parse_args()?, name, allowed)).transpose()
    }

    /// Removes the `#[dims(1, 2)]` of an equation, and gives its numbers.
    fn dimensions(&mut self) -> Result<Vec<usize>> {
        let list = |input: ParseStream<'_>| separated(input, |input| within(&input.parse()?, "dims", 1..=3));
        let listed = self.remove("dims").map(|attribute| attribute.parse_args_with(list)).transpose()?;
        Ok((1..=3).filter(|dims| listed.as_ref().is_some_and(|it| it.contains(dims))).collect())
    }

    /// The remaining attributes, which must be doc comments.
    fn docs(self, keyword: &Ident) -> Result<Vec<Attribute>> {
        match self.0.iter().find(|attribute| !attribute.path().is_ident("doc")) {
            Some(other) => {
                Err(Error::new_spanned(other.path(), format!("`{keyword}` takes no such attribute")))
            }
            None => Ok(self.0),
        }
    }
}

fn within(literal: &LitInt, name: &str, allowed: RangeInclusive<usize>) -> Result<usize> {
    let outside =
        || Error::new(literal.span(), format!("`{name}` is from {} to {}", allowed.start(), allowed.end()));
    literal.base10_parse().ok().filter(|number| allowed.contains(number)).ok_or_else(outside)
}
