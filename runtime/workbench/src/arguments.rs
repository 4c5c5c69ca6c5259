//! Arguments made up for a kernel, to check it or to time it.

use std::f64::consts::{GOLDEN_RATIO, PI, TAU};

use halocline_codegen::signature::{Kind, Param, Slot, Type};
use halocline_runtime::generated::{Argument, Totals, launch};
use halocline_runtime::{
    Array, Block, CellList, Cells, Corners, Edges, Faces, Grid, Kernel, Lookup, Profiles, Result, Values,
    Vectors, View, ViewMut,
};

/// Small, so that computed indices fall off both ends.
pub const LOOKUP_SHAPE: [usize; 3] = [4, 3, 2];

/// The memory behind each argument of one kernel.
pub struct Storage {
    kernel: &'static Kernel,
    params: Vec<Param>,
    held: Vec<Held>,
}

enum Held {
    Scalars([f64; 3]),
    Cells(Vec<Cells>),
    Faces(Vec<Faces>),
    Edges(Edges),
    Corners(Box<Corners>),
    Values(Values),
    Vectors(Vectors),
    Profiles(Profiles),
    Array(Array),
    Listed(CellList),
}

impl Storage {
    /// Every entry comes from `number`, which is given the parameter, the slot and the index, ghosts included.
    /// Lists and views have the shape `list`, and a cell list has `cells`.
    pub fn new(
        kernel: &'static Kernel,
        block: &Block,
        list: [usize; 3],
        cells: &[[usize; 3]],
        mut number: impl FnMut(&Param, Slot, [usize; 3]) -> f64,
    ) -> Result<Self> {
        // With no code for this grid there are no parameters, and the launch says why.
        let params = kernel.ir(block.grid().form()).map_or(Vec::new(), |ir| ir.signature.params);
        let allocate = |(place, param): (usize, &Param)| {
            let mut number = |component, index| number(param, Slot { param: place, component }, index);
            let components = 0..param.ty.length(block.grid().dims()).unwrap_or(1);
            let mut held = match param.ty {
                Type::Real | Type::Vector => Held::Scalars([0, 1, 2].map(|a| number(a, [0; 3]))),
                Type::Cells | Type::CellArray(_) | Type::CellSlice(_) => {
                    Held::Cells(components.clone().map(|_| block.cells()).collect::<Result<_>>()?)
                }
                Type::Faces => Held::Faces(vec![block.faces()?]),
                Type::FaceArray(length) => {
                    Held::Faces((0..length).map(|_| block.faces()).collect::<Result<_>>()?)
                }
                Type::Edges => Held::Edges(block.edges()?),
                Type::Corners => Held::Corners(block.corners()?.into()),
                Type::Values => Held::Values(block.values(&vec![0.0; list[0]])?),
                Type::Vectors => Held::Vectors(block.vectors(&vec![[0.0; 3]; list[0]])?),
                Type::CellList => Held::Listed(block.cell_list(cells)?),
                Type::Profiles => Held::Profiles(block.profiles(|_, _| 0.0)?),
                Type::Lookup => Held::Array(block.array(LOOKUP_SHAPE)?),
                Type::View => Held::Array(block.array(list)?),
            };
            for component in components {
                held.view_mut(component)
                    .map_or(Ok(()), |mut view| view.fill(|index| number(component, index)))?;
            }
            Ok(held)
        };
        Ok(Self { kernel, held: params.iter().enumerate().map(allocate).collect::<Result<_>>()?, params })
    }

    /// Arguments to time a kernel with. They are small, so that a kernel which updates in place can be repeated
    /// without overflowing. Lists have so many `items`, and vectors are positions on a body's surface.
    pub fn for_timing(kernel: &'static Kernel, block: &Block, items: usize) -> Result<Self> {
        let (mut random, grid, shape) = (fastrand::Rng::with_seed(0), block.grid(), block.grid().shape());
        let (mut list, mut cells) = (if kernel.is_over_list() { [items, 1, 1] } else { shape }, Vec::new());
        if kernel.kind() == Kind::CellList {
            list[0] = items.min(grid.cell_count());
            let cell = |n: usize| [n % shape[0], n / shape[0] % shape[1], n / shape[0] / shape[1]];
            cells.extend((0..list[0]).map(|item| cell(item * (grid.cell_count() / list[0]))));
        }
        let (position, ir) = (on_sphere(grid, items), kernel.ir(grid.form()).unwrap_or_default());
        Self::new(kernel, block, list, &cells, |param, slot, [item, ..]| {
            match (ir.within_range(slot, random.f64()), param.ty) {
                (Some(number), _) => number,
                (_, Type::Vectors) => position(item)[slot.component],
                _ => 1e-3 * (0.5 + random.f64()),
            }
        })
    }

    /// All entries of one component, ghosts included.
    pub fn to_vec(&self, Slot { param, component }: Slot) -> Result<Vec<f64>> {
        let view: View<'_> = match &self.held[param] {
            Held::Scalars(values) => return Ok(vec![values[component]]),
            Held::Listed(_) => return Ok(Vec::new()),
            Held::Cells(fields) => fields[component].padded(),
            Held::Faces(all) => all[component / all[0].len()][component % all[0].len()].padded(),
            Held::Edges(fields) => fields[component].padded(),
            Held::Corners(field) => field.padded(),
            Held::Values(values) => values.view(),
            Held::Vectors(vectors) => vectors.view(component),
            Held::Profiles(profiles) => profiles.padded(component),
            Held::Array(array) => array.view(),
        };
        view.to_vec()
    }

    pub fn launch(&mut self, block: &Block) -> Result<Totals> {
        let arguments = self.held.iter_mut().zip(&self.params).map(|(held, param)| held.argument(param));
        launch(block, self.kernel, &Vec::from_iter(arguments))
    }
}

/// The positions of `count` markers on a sphere or a circle in the uniform region, a cell apart if there is room.
fn on_sphere(grid: &Grid, count: usize) -> impl Fn(usize) -> [f64; 3] {
    let (lattice, dims, count) = (grid.lattice(), grid.dims(), count as f64);
    let room = (0..dims).map(|a| lattice.end[a] - lattice.first[a]).min().unwrap_or(0) as f64;
    let radius = (0.4 * room).min(if dims == 2 { count / TAU } else { (count / (4.0 * PI)).sqrt() });
    move |marker| {
        let along = (marker as f64 + 0.5) / count;
        let (turns, z) =
            if dims == 2 { (along, 0.0) } else { (marker as f64 * GOLDEN_RATIO, 2.0 * along - 1.0) };
        let ((sin, cos), ring) = ((TAU * turns).sin_cos(), (1.0 - z * z).sqrt());
        let cells = |a: usize| {
            (lattice.first[a] + lattice.end[a]) as f64 / 2.0 + radius * [ring * cos, ring * sin, z][a]
        };
        [0, 1, 2].map(|a| lattice.origin[a] + cells(a) * lattice.spacing[a])
    }
}

impl Held {
    fn view_mut(&mut self, component: usize) -> Option<ViewMut<'_>> {
        match self {
            Self::Scalars(_) | Self::Listed(_) => None,
            Self::Cells(fields) => Some(fields[component].padded_mut()),
            Self::Faces(all) => {
                Some(all.iter_mut().flat_map(|faces| faces.iter_mut()).nth(component)?.padded_mut())
            }
            Self::Edges(fields) => Some(fields[component].padded_mut()),
            Self::Corners(field) => Some(field.padded_mut()),
            Self::Values(values) => Some(values.view_mut()),
            Self::Vectors(vectors) => Some(vectors.view_mut(component)),
            Self::Profiles(profiles) => Some(profiles.padded_mut(component)),
            Self::Array(array) => Some(array.view_mut()),
        }
    }

    fn argument(&mut self, param: &Param) -> Argument<'_> {
        match self {
            Self::Scalars([value, ..]) if param.ty == Type::Real => (*value).into(),
            Self::Scalars(values) => (*values).into(),
            Self::Cells(fields) => match param.ty {
                Type::Cells => borrowed(&mut fields[0], param.mutable),
                _ => borrowed(&mut fields[..], param.mutable),
            },
            Self::Faces(all) => match param.ty {
                Type::Faces => borrowed(&mut all[0], param.mutable),
                _ => borrowed(&mut all[..], param.mutable),
            },
            Self::Edges(edges) => borrowed(edges, param.mutable),
            Self::Corners(corners) => borrowed(&mut **corners, param.mutable),
            Self::Values(values) => borrowed(values, param.mutable),
            Self::Vectors(vectors) => borrowed(vectors, param.mutable),
            Self::Profiles(profiles) => (&*profiles).into(),
            Self::Listed(list) => (&*list).into(),
            Self::Array(array) => match (param.ty, param.mutable) {
                (Type::Lookup, _) => Lookup(array.view()).into(),
                (_, true) => array.view_mut().into(),
                (_, false) => array.view().into(),
            },
        }
    }
}

fn borrowed<'a, T: ?Sized>(data: &'a mut T, mutable: bool) -> Argument<'a>
where
    Argument<'a>: From<&'a T> + From<&'a mut T>,
{
    if mutable { data.into() } else { (&*data).into() }
}
