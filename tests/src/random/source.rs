//! The source text of random declarations.

use halocline_codegen::ast::{Expr, ExprKind, Item, ItemKind, Pattern, Selector, Statement};
use halocline_codegen::ir::Binary;

/// The declaration of something that the parent module made.
pub fn source(item: &Item) -> String {
    let name = &item.name.text;
    let kernel = match &item.kind {
        ItemKind::Kernel(kernel) => kernel,
        ItemKind::Delta { width, distance, body } => {
            return format!("#[width({width})] delta {name}({}) = {};\n", distance.text, text(body));
        }
        ItemKind::Record(members) => {
            return format!(
                "record {name} {{ {} }}\n",
                Vec::from_iter(members.iter().map(|it| &*it.name.text)).join(", ")
            );
        }
        ItemKind::Op { body, .. } => return format!("op {name}<a>(f) -> d = {};\n", text(body)),
        _ => unreachable!("no other kind is made here"),
    };
    let params = kernel
        .signature
        .params
        .iter()
        .map(|it| format!("{}: {}{:?}, ", it.name, if it.mutable { "&mut " } else { "" }, it.ty));
    let reductions = kernel.signature.reductions.iter().map(|it| format!("{}: {:?}, ", it.name, it.reduce));
    let body = kernel.body.iter().map(|statement| match statement {
        Statement::Let(names, value) => format!("    {}\n", binding(names, value)),
        Statement::Assign { target, combine, value } => {
            let index = if let [Selector::Index(index)] = &target.selectors[..] {
                format!("[{}]", text(index))
            } else {
                String::new()
            };
            format!(
                "    {}{index} {}= {};\n",
                target.name.text,
                combine.map_or("", Binary::symbol),
                text(value)
            )
        }
        _ => unreachable!("no other kind is made here"),
    });
    let [params, reductions, body] =
        [String::from_iter(params), String::from_iter(reductions), String::from_iter(body)];
    let all_faces = if kernel.all_faces { "#[all_faces] " } else { "" };
    format!(
        "{all_faces}#[dims({})] kernel {name}({params}) -> ({reductions}) {{\n{body}}}\n",
        kernel.dims.unwrap_or(3)
    )
}

fn binding(names: &Pattern, value: &Expr) -> String {
    fn pattern(it: &Pattern) -> String {
        match it {
            Pattern::Name(name) => name.text.clone(),
            Pattern::List(parts, _) => format!("[{}]", Vec::from_iter(parts.iter().map(pattern)).join(", ")),
        }
    }
    format!("let {} = {};", pattern(names), text(value))
}

fn text(expr: &Expr) -> String {
    let list = |exprs: &[Expr]| exprs.iter().map(text).collect::<Vec<_>>().join(", ");
    match &*expr.kind {
        ExprKind::Number(number) => number.to_string(),
        ExprKind::Name(name) => name.clone(),
        ExprKind::Each(name, over, body) => format!("[{} for {} in {}]", text(body), name.text, text(over)),
        ExprKind::List(items) => format!("[{}]", list(items)),
        ExprKind::Member(base, member) => format!("{}.{}", text(base), member.text),
        ExprKind::Record(name, members) => {
            format!(
                "{name} {{ {}}}",
                String::from_iter(members.iter().map(|(member, it)| format!(
                    "{}: {}, ",
                    member.text,
                    text(it)
                )))
            )
        }
        ExprKind::Equation(left, right) => format!("{} = {}", text(left), text(right)),
        ExprKind::Block(bindings, result) => {
            format!(
                "{{ {} {} }}",
                String::from_iter(bindings.iter().map(|(names, it)| binding(names, it))),
                text(result)
            )
        }
        ExprKind::Index(base, by) => format!("{}[{}]", text(base), list(by)),
        ExprKind::Call(name, generics, arguments) if generics.is_empty() => {
            format!("{name}({})", list(arguments))
        }
        ExprKind::Call(name, generics, arguments) => {
            format!("{name}<{}>({})", list(generics), list(arguments))
        }
        ExprKind::Unary(op, a) => format!("({}{})", op.symbol(), text(a)),
        ExprKind::Binary(op, a, b) => format!("({} {} {})", text(a), op.symbol(), text(b)),
        ExprKind::If(condition, a, b) => {
            format!("(if {} {{ {} }} else {{ {} }})", text(condition), text(a), text(b))
        }
        _ => unreachable!("no other form is made here"),
    }
}
