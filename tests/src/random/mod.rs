//! Random well-typed kernels, as syntax trees and as source text. The build script uses this too.

mod source;

use fastrand::Rng;
use halocline_codegen::ast::{
    Expr, ExprKind, Item, ItemKind, Kernel, Member, Name, Pattern, Place, Selector, Statement,
};
use halocline_codegen::ir::{Binary, Unary};
use halocline_codegen::signature::{Param, Reduce, Reduction, Signature, Type};
use halocline_codegen::{AXES, Location, Number, Span};
pub use source::source;

/// The kernel of one seed, named `random_SEED`. It may use the declarations of [`helpers`].
pub fn kernel(seed: u64) -> Item {
    let mut random = Rng::with_seed(seed);
    let (dims, over_markers) = (random.usize(2..=3), seed % 4 == 3);
    let (all_faces, has_closures) = (seed % 4 == 1, seed.is_multiple_of(3));
    let mut generator = Generator {
        random,
        dims,
        locals: Vec::new(),
        has_closures,
        has_solves: has_closures && !over_markers,
    };
    let mut body = Vec::new();
    for local in ["a", "b"] {
        let location = generator.location();
        body.push(Statement::Let(Pattern::Name(name(local)), generator.value(location, 2, 0)));
        generator.locals.push((local, location));
    }
    let assign = |target, index: Option<Expr>, combine, value| {
        let target = Place { name: name(target), selectors: Vec::from_iter(index.map(Selector::Index)) };
        Statement::Assign { target, combine, value }
    };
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
        if all_faces {
            params.push(("w", Type::Corners, true));
            body.push(assign("w", None, None, value(Location::corner(dims))));
        } else {
            body.push(assign("total", None, Some(Binary::Add), value(anywhere)));
        }
    }
    body.extend((!all_faces).then(|| assign("most", None, Some(Binary::Max), word("g"))));

    let params =
        params.into_iter().map(|(name, ty, mutable)| Param { name: name.into(), ty, mutable }).collect();
    let reductions = [("total", Reduce::Sum), ("most", Reduce::Max)].map(|(name, reduce)| Reduction {
        name: name.into(),
        reduce,
        length: None,
    });
    let signature = Signature { params, reductions: if all_faces { Vec::new() } else { reductions.into() } };
    let kernel = Kernel { signature, all_faces, body, dims: Some(dims), ..Kernel::default() };
    Item::new(name(&format!("random_{seed}")), ItemKind::Kernel(kernel))
}

/// A delta function `bump`, a record `Pair`, and a compact operator `lopsided` with a closure.
pub fn helpers() -> [Item; 3] {
    let bump = binary(Binary::Pow, binary(Binary::Sub, number(2), word("r")), number(2));
    let row = |cells: i64, weight: i64, right_side: Expr| {
        let beside = binary(Binary::Div, shifted(word("d"), "a", 2 * cells), number(weight));
        form(ExprKind::Equation(binary(Binary::Add, word("d"), beside), right_side))
    };
    let rows = list(vec![list(vec![row(1, 2, word("f"))]), list(vec![row(-1, 5, word("f")), word("f")])]);
    let body = form(ExprKind::Call(
        "closure".into(),
        vec![word("a")],
        vec![row(-1, 3, shifted(word("f"), "a", 2)), rows],
    ));
    let (generics, params) = (vec![name("a")], vec![name("f")]);
    [
        Item::new(name("bump"), ItemKind::Delta { width: 4, distance: name("r"), body: bump }),
        Item::new(
            name("Pair"),
            ItemKind::Record(["first", "second"].map(|it| Member { name: name(it), lengths: None }).into()),
        ),
        Item::new(
            name("lopsided"),
            ItemKind::Op { generics, params, types: vec![None], unknown: Some(name("d")), body },
        ),
    ]
}

struct Generator {
    random: Rng,
    dims: usize,
    locals: Vec<(&'static str, Location)>,
    /// A kernel with closures shares no values, so only some have them.
    has_closures: bool,
    has_solves: bool,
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
            (self.random.usize(..15), self.random.usize(..self.dims), self.random.usize(..));
        let (has_closures, has_solves) = (self.has_closures, self.has_solves);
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
            12 if has_closures => {
                let (interior, rows) =
                    (operand(), vec![list(vec![operand(), word("s")]), list(vec![operand()])]);
                form(ExprKind::Call("closure".into(), vec![word(AXES[axis])], vec![interior, list(rows)]))
            }
            13 if has_solves => {
                let right_side = self.field(location, depth - 1, shifts - 1);
                form(ExprKind::Call("lopsided".into(), vec![word(AXES[axis])], vec![right_side]))
            }
            14 => {
                let members =
                    ["first", "second"].map(|it| (name(it), self.field(location, depth - 1, shifts - 1)));
                let pair = shifted(form(ExprKind::Record("Pair".into(), members.into())), AXES[axis], 2);
                let parts =
                    Pattern::List(["p", "q"].map(|it| Pattern::Name(name(it))).into(), Span::default());
                // Both members hold the same field, so their difference would be round-off alone.
                let result =
                    binary(Binary::Add, word("p"), form(ExprKind::Member(word("pair"), name("second"))));
                form(ExprKind::Block(
                    vec![(Pattern::Name(name("pair")), pair), (parts, word("pair"))],
                    result,
                ))
            }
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

    /// A value that depends on a field, and so has a location of its own.
    fn field(&mut self, location: Location, depth: usize, shifts: usize) -> Expr {
        let own = (0..self.dims).filter(|&a| location.0[a]).fold(word("f"), |f, a| shifted(f, AXES[a], 1));
        binary(Binary::Add, own, self.value(location, depth, shifts))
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

fn list(items: Vec<Expr>) -> Expr {
    form(ExprKind::List(items))
}

fn index(base: Expr, by: Expr) -> Expr {
    form(ExprKind::Index(base, vec![by]))
}

fn shifted(value: Expr, axis: &str, half_cells: i64) -> Expr {
    index(value, binary(Binary::Add, word(axis), binary(Binary::Div, number(half_cells), number(2))))
}
