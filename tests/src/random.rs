//! Random well-typed kernels, as syntax trees and as source text. The build script uses this too.

use fastrand::Rng;
use halocline_codegen::ast::{Expr, ExprKind, Item, ItemKind, Kernel, Name, Statement};
use halocline_codegen::ir::{Binary, Unary};
use halocline_codegen::signature::{Param, Reduce, Reduction, Signature, Type};
use halocline_codegen::{AXES, Location, Number, Span};

/// The kernel of one seed, named `random_SEED`. It may use the delta function of [`delta`].
pub fn kernel(seed: u64) -> Item {
    let mut random = Rng::with_seed(seed);
    let (dims, over_markers) = (random.usize(2..=3), seed % 4 == 3);
    let mut generator = Generator { random, dims, locals: Vec::new() };
    let mut body = Vec::new();
    for local in ["a", "b"] {
        let location = generator.location();
        body.push(Statement::Let(name(local), generator.value(location, 2, 0)));
        generator.locals.push((local, location));
    }
    let assign =
        |target, index, combine, value| Statement::Assign { target: name(target), index, combine, value };
    let (anywhere, axis) = (generator.location(), generator.random.usize(..dims));
    let mut value = |location| generator.value(location, 4, 2);
    let mut params = vec![
        ("f", Type::Cells, false),
        ("u", Type::Faces, false),
        ("s", Type::Real, false),
        ("v", Type::Faces, true),
    ];
    if over_markers {
        params.extend([("at", Type::Vectors, false), ("g", Type::Values, true)]);
        let transfer = |function, value| {
            form(ExprKind::Call(String::from(function), vec![word("bump")], vec![value, word("at")]))
        };
        body.push(assign("g", None, Some(Binary::Mul), transfer("interpolate", value(anywhere))));
        body.push(assign("v", Some(word(AXES[axis])), Some(Binary::Add), transfer("spread", word("g"))));
    } else {
        params.push(("g", Type::Cells, true));
        body.push(assign("v", Some(word(AXES[axis])), None, value(Location::face(axis))));
        body.push(assign("g", None, Some(Binary::Sub), value(Location::CELL)));
        body.push(assign("total", None, Some(Binary::Add), value(anywhere)));
    }
    body.push(assign("most", None, Some(Binary::Max), word("g")));

    let params =
        params.into_iter().map(|(name, ty, mutable)| Param { name: name.into(), ty, mutable }).collect();
    let reductions = [("total", Reduce::Sum), ("most", Reduce::Max)].map(|(name, reduce)| Reduction {
        name: name.into(),
        reduce,
        length: None,
    });
    let signature = Signature { params, reductions: reductions.into() };
    Item {
        order: None,
        claims: Vec::new(),
        name: name(&format!("random_{seed}")),
        kind: ItemKind::Kernel(Kernel { generics: Vec::new(), signature, body, dims: Some(dims) }),
    }
}

/// `#[width(4)] delta bump(r) = (2 - r)^2;`
pub fn delta() -> Item {
    let body = binary(Binary::Pow, binary(Binary::Sub, number(2), word("r")), number(2));
    Item {
        order: None,
        claims: Vec::new(),
        name: name("bump"),
        kind: ItemKind::Delta { width: 4, distance: name("r"), body },
    }
}

struct Generator {
    random: Rng,
    dims: usize,
    locals: Vec<(&'static str, Location)>,
}

impl Generator {
    fn location(&mut self) -> Location {
        Location(std::array::from_fn(|axis| axis < self.dims && self.random.bool()))
    }

    /// A finite value at `location`, at most `depth` operations and `shifts` shifts deep.
    fn value(&mut self, location: Location, depth: usize, shifts: usize) -> Expr {
        if depth == 0 {
            return self.leaf(location);
        }
        let (choice, axis, pick) =
            (self.random.usize(..12), self.random.usize(..self.dims), self.random.usize(..));
        let mut operand = || self.value(location, depth - 1, shifts);
        let positive = |value| binary(Binary::Add, number(1), binary(Binary::Pow, value, number(2)));
        match choice {
            0..=3 => {
                binary([Binary::Add, Binary::Sub, Binary::Mul, Binary::Sub][choice], operand(), operand())
            }
            4 => binary(
                Binary::Div,
                operand(),
                [positive(operand()), number(3), index(word("h"), word(AXES[axis]))][pick % 3].clone(),
            ),
            5 => call(["min", "max"][pick % 2], vec![operand(), operand()]),
            6 => call(
                ["abs", "tanh", "atan", "sin"][pick % 4],
                vec![form(ExprKind::Unary(Unary::Neg, operand()))],
            ),
            7 => call(["sqrt", "ln"][pick % 2], vec![positive(operand())]),
            8 => form(ExprKind::If(
                binary([Binary::Less, Binary::GreaterEqual][pick % 2], operand(), number(0)),
                operand(),
                operand(),
            )),
            _ if shifts == 0 => operand(),
            9 => {
                let term = binary(
                    Binary::Div,
                    shifted(self.value(location, depth - 1, shifts - 1), "j", 2),
                    index(word("h"), word("j")),
                );
                call("sum", vec![form(ExprKind::Each(name("j"), word("axes"), term))])
            }
            _ => {
                let beside = Location(std::array::from_fn(|a| location.0[a] ^ (a == axis)));
                let inner = self.value(beside, depth - 1, shifts - 1);
                binary(
                    [Binary::Add, Binary::Sub][choice % 2],
                    shifted(inner.clone(), AXES[axis], 1),
                    shifted(inner, AXES[axis], -1),
                )
            }
        }
    }

    fn leaf(&mut self, location: Location) -> Expr {
        let axis = self.random.usize(..self.dims);
        let (field, own) = match self.random.usize(..9) {
            0 => return word("s"),
            1 => return binary(Binary::Div, number(self.random.i64(0..5)), number(4)),
            2 => return index(word("coordinate"), word(AXES[axis])),
            3 | 4 if let Some(&(local, own)) = self.random.choice(&self.locals) => (word(local), own),
            5 | 6 => (index(word("u"), word(AXES[axis])), Location::face(axis)),
            _ => (word("f"), Location::CELL),
        };
        let differing = (0..self.dims).filter(|&a| own.0[a] != location.0[a]);
        differing.fold(field, |field, a| shifted(field, AXES[a], if self.random.bool() { 1 } else { -1 }))
    }
}

fn form(kind: ExprKind) -> Expr {
    Expr { kind: Box::new(kind), span: Span::default() }
}

fn name(text: &str) -> Name {
    Name { text: text.into(), span: Span::default() }
}

fn word(text: &str) -> Expr {
    form(ExprKind::Name(text.into()))
}

fn number(value: i64) -> Expr {
    form(ExprKind::Number(Number::integer(value)))
}

fn binary(op: Binary, a: Expr, b: Expr) -> Expr {
    form(ExprKind::Binary(op, a, b))
}

fn call(function: &str, arguments: Vec<Expr>) -> Expr {
    form(ExprKind::Call(function.into(), Vec::new(), arguments))
}

fn index(base: Expr, by: Expr) -> Expr {
    form(ExprKind::Index(base, vec![by]))
}

fn shifted(value: Expr, axis: &str, half_cells: i64) -> Expr {
    index(value, binary(Binary::Add, word(axis), binary(Binary::Div, number(half_cells), number(2))))
}

/// The declaration of something that this module made.
pub fn source(item: &Item) -> String {
    let name = &item.name.text;
    let kernel = match &item.kind {
        ItemKind::Kernel(kernel) => kernel,
        ItemKind::Delta { width, distance, body } => {
            return format!("#[width({width})] delta {name}({}) = {};\n", distance.text, text(body));
        }
        _ => unreachable!("no other kind is made here"),
    };
    let params = kernel
        .signature
        .params
        .iter()
        .map(|it| format!("{}: {}{:?}, ", it.name, if it.mutable { "&mut " } else { "" }, it.ty));
    let reductions = kernel.signature.reductions.iter().map(|it| format!("{}: {:?}, ", it.name, it.reduce));
    let body = kernel.body.iter().map(|statement| match statement {
        Statement::Let(name, value) => format!("    let {} = {};\n", name.text, text(value)),
        Statement::Assign { target, index, combine, value } => {
            let index = index.as_ref().map(|index| format!("[{}]", text(index))).unwrap_or_default();
            format!("    {}{index} {}= {};\n", target.text, combine.map_or("", Binary::symbol), text(value))
        }
        _ => unreachable!("no other kind is made here"),
    });
    let [params, reductions, body] =
        [String::from_iter(params), String::from_iter(reductions), String::from_iter(body)];
    format!("#[dims({})] kernel {name}({params}) -> ({reductions}) {{\n{body}}}\n", kernel.dims.unwrap_or(3))
}

fn text(expr: &Expr) -> String {
    let list = |exprs: &[Expr]| exprs.iter().map(text).collect::<Vec<_>>().join(", ");
    match &*expr.kind {
        ExprKind::Number(number) => number.to_string(),
        ExprKind::Name(name) => name.clone(),
        ExprKind::Each(name, over, body) => format!("[{} for {} in {}]", text(body), name.text, text(over)),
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
