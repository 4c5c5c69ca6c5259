//! Random arguments for a kernel, and what the reference evaluator makes of them.

use halocline_codegen::evaluate::{Arguments, Grid, Stretching, evaluate};
use halocline_codegen::limits::MARGIN;
use halocline_codegen::signature::{Kind, Slot, Type};
use halocline_runtime::{Form, Kernel, Precision, indices};
use serde_json::{Value, json};

// caller.c and caller.f90 have the same grid.
const CELLS: [usize; 3] = [19, 7, 5];
const SPACING: [f64; 3] = [0.125, 0.375, 0.5];
const GHOSTS: usize = 4;
const MARKERS: usize = 150;
const TABLE: [usize; 3] = [4, 3, 2];

pub struct Case {
    label: String,
    precision: Precision,
    /// The call, for caller.py.
    pub json: Value,
    /// The numbers of each slot, x fastest.
    inputs: Vec<Vec<f64>>,
    /// Those of each written slot afterwards, and then each total, with the size that errors are relative to.
    expected: Vec<(Vec<f64>, f64)>,
}

/// It is periodic along y. If `stretched`, the other axes have wider cells outside a uniform region.
fn grid(Form { dims, stretched, .. }: Form) -> Grid {
    let cells = [0, 1, 2].map(|a| if a < dims { CELLS[a] } else { 1 });
    let stretching = [0, 1, 2].map(|a| {
        let uniform_region = 1..cells[a] - 1;
        let face = |index: usize| {
            let face = index as f64 - MARGIN as f64;
            let beyond = face - face.clamp(1.0, uniform_region.end as f64);
            -1.0 + SPACING[a] * (face + beyond * beyond.abs() / 8.0)
        };
        let is_stretched = stretched && a != 1 && a < dims;
        let faces = is_stretched.then(|| (0..=cells[a] + 2 * MARGIN).map(face).collect())?;
        Some(Stretching { faces, uniform_region })
    });
    let ghosts = [0, 1, 2].map(|a| if a < dims { GHOSTS } else { 0 });
    let sides = [0, 1, 2].map(|a| [0, cells[a] as i64].map(|face| (a != 1).then_some(face)));
    Grid {
        sides,
        cells,
        origin: [-1.0; 3],
        spacing: SPACING,
        periodic: [false, true, false],
        ghosts,
        stretching,
    }
}

impl Case {
    pub fn new(kernel: &Kernel, form: Form, precision: Precision) -> Self {
        let (ir, grid, dims) = (kernel.ir(form).unwrap(), grid(form), form.dims);
        let (signature, mut random) = (&ir.signature, fastrand::Rng::with_seed(7));
        let mut points = Vec::from_iter(indices(grid.cells).map(|cell| cell.map(|index| index as i64)));
        match signature.kind() {
            Kind::Grid | Kind::Views => {}
            Kind::Markers => points = vec![[0; 3]; MARKERS],
            Kind::CellList => points.retain(|_| random.u8(..3) == 0),
        }
        let (count, lookup_shape) = (points.len(), [0, 1, 2].map(|a| if a < dims { TABLE[a] } else { 1 }));
        let shape = |slot: Slot| match signature.params[slot.param].ty {
            Type::Real | Type::Vector => vec![],
            Type::Values | Type::Vectors => vec![count],
            Type::Profiles => vec![grid.cells[slot.component] + 2 * GHOSTS],
            Type::Lookup => lookup_shape[..dims].into(),
            Type::View => grid.cells[..dims].into(),
            _ => grid.cells[..dims].iter().map(|cells| cells + 2 * GHOSTS).collect(),
        };
        let mut arguments = Arguments { points, lookup_shape, ..Arguments::default() };
        let (mut inputs, mut parts) = (Vec::new(), vec![Vec::new(); signature.params.len()]);
        for slot in signature.slots(dims) {
            // Multiples of 2^-16 are the same in both precisions.
            let mut number = |_| f64::from(random.i32(-3 << 15..3 << 15)) / 65536.0;
            let values = Vec::from_iter((0..shape(slot).iter().product()).map(&mut number));
            let margin = if signature.params[slot.param].ty == Type::Profiles { MARGIN - GHOSTS } else { 0 };
            arguments.slots.insert(slot, [vec![f64::NAN; margin], values.clone()].concat());
            parts[slot.param].push(json!({"shape": shape(slot), "values": values}));
            inputs.push(values);
        }
        let params = signature.params.iter().zip(parts).map(|(param, parts)| {
            json!({"parts": parts, "indexed": param.ty.length(dims).is_some(), "written": param.mutable})
        });
        let faces = grid.stretching[..dims].iter().map(|axis| {
            axis.as_ref().map(|it| &it.faces[MARGIN - GHOSTS..it.faces.len() - (MARGIN - GHOSTS)])
        });
        let json = json!({
            "kernel": kernel.name(),
            "bytes": precision.bytes(),
            "params": Vec::from_iter(params),
            "listed": arguments.points,
            "faces": Vec::from_iter(faces),
            "grid": {
                "ghosts": GHOSTS,
                "spacing": SPACING[..dims],
                "origin": grid.origin[..dims],
                "periodic": grid.periodic[..dims],
            },
        });

        let totals = evaluate(&ir, &grid, &mut arguments);
        let largest = |values: &[f64], least: f64| values.iter().fold(least, |most, it| it.abs().max(most));
        let written = arguments.slots.into_iter().filter(|(slot, _)| signature.params[slot.param].mutable);
        let arrays = written.map(|(_, values)| (values.clone(), largest(&values, 0.0)));
        // A sum may cancel to far less than its terms.
        let totals = totals.into_iter().map(|total| (vec![total], largest(&[total], (count as f64).sqrt())));
        let label = format!("{} in {precision}, {form:?}", kernel.name());
        Self { label, precision, json, inputs, expected: arrays.chain(totals).collect() }
    }

    /// The inputs, a number on each line.
    pub fn inputs(&self) -> String {
        self.inputs.iter().flatten().map(|value| format!("{value:e}\n")).collect()
    }

    /// Takes this case's results from the `printed` words. They may be off by as many roundings as `verify` allows.
    pub fn assert_matches<'a>(&self, printed: &mut impl Iterator<Item = &'a str>, caller: &str) {
        for (output, (values, size)) in self.expected.iter().enumerate() {
            for (index, expected) in values.iter().enumerate() {
                let got: f64 = printed.next().expect("results are missing").parse().unwrap();
                assert!(
                    (got - expected).abs() <= 200.0 * self.precision.epsilon() * size,
                    "{} from {caller}: entry {index} of output {output} is {got}, not {expected}",
                    self.label
                );
            }
        }
    }
}
