//! The one gate between safe code and kernels. The borrow checker has ruled out aliasing; here
//! every argument is checked against the block, the signature and the halo.

mod argument;
mod line_solves;
mod suitability;

use std::sync::{Arc, PoisonError};

pub use argument::Argument;
use argument::{ANY_SLICE, Data};
use halocline_codegen::limits;
use halocline_codegen::signature::{Kind, Reduce, Type};

use crate::accumulator::Sums;
use crate::block::Window;
use crate::checked::{Launch, Slots, Strided};
use crate::cpu::InstructionSet;
use crate::device::Backend;
use crate::kernel::Variant;
use crate::layout::{LINE_BYTES, profile_len};
use crate::totals::Totals;
use crate::{Accumulator, Block, Candidate, Error, Field, Kernel, Profiles, Result, View};

/// Runs `kernel`, or says why it would not be safe to.
pub fn launch(block: &Block, kernel: &'static Kernel, arguments: &[Argument<'_>]) -> Result<Totals> {
    let refuse = |reason| Error::Launch { kernel: kernel.name().into(), reason };
    check_signature(kernel).map_err(|fault| refuse(fault.into()))?;
    let form = block.grid().form();
    let variant =
        kernel.variant(form).ok_or_else(|| refuse(format!("it was not built for {}-D", form.dims)))?;
    if variant.halo > block.ghost_layers() {
        let (halo, layers) = (variant.halo, block.ghost_layers());
        return Err(refuse(format!("it needs {halo} ghost layers, but the block has {layers}")));
    }
    if arguments.len() != kernel.params.len() {
        return Err(refuse(format!("it takes {} arguments, not {}", kernel.params.len(), arguments.len())));
    }

    suitability::check(kernel, variant, block).map_err(refuse)?;

    let mut launch = Launch {
        layout: block.layout,
        lattice: block.lattice,
        metrics: block.metric_tables(),
        kind: kernel.kind,
        totals: kernel.totals,
        halo: kernel.halo(),
        fields: 0,
        precision: block.precision(),
        candidate: Candidate::Default,
        start: [0; 3],
        extent: block.layout.cells,
        patches: None,
        slides: false,
        is_aligned: true,
        scalars: Slots::new(),
        arrays: Slots::new(),
        listed: 0,
        batch: block.batch().map(Arc::as_ref).filter(|_| kernel.kind == Kind::Grid),
        is_one_of_several: block.is_one_of_several,
    };
    match &block.window {
        _ if kernel.kind != Kind::Grid => {}
        Window::Box(_) | Window::Patches(_) if launch.batch.is_some() => {
            return Err(refuse("a batch runs on whole layers, not in a window".into()));
        }
        Window::Box(cells) => {
            (launch.start, launch.extent) =
                (cells.clone().map(|it| it.start), cells.clone().map(|it| it.len()))
        }
        Window::Patches(patches) => launch.patches = Some(&patches.0),
        Window::Whole | Window::Markers(_) => {}
    }
    if variant.last_faces != [false; 3] && launch.patches.is_some() {
        return Err(refuse("it is marked `#[all_faces]`, so it cannot run on a selection".into()));
    }
    if launch.batch.is_some() && (variant.last_faces != [false; 3] || !variant.right_sides.is_empty()) {
        return Err(refuse("a batch has neither last faces nor line solves".into()));
    }
    for a in (0..3).filter(|&a| variant.last_faces[a]) {
        launch.extent[a] +=
            usize::from(launch.extent[a] > 0 && launch.start[a] + launch.extent[a] == block.layout.cells[a]);
    }
    let mut shape = None;
    for (param, argument) in kernel.params.iter().zip(arguments) {
        let is_slice =
            argument.ty == ANY_SLICE && matches!(param.ty, Type::CellSlice(_) | Type::CellArray(_));
        if !(param.ty == argument.ty || is_slice) || param.mutable != argument.mutable {
            return Err(refuse(format!("`{}` has the wrong type", param.name)));
        }
        launch
            .add(block, param.ty, argument, &mut shape)
            .map_err(|fault| refuse(format!("`{}` {fault}", param.name)))?;
    }
    if let Some(shape) = shape {
        launch.extent = shape;
    }
    if let (Kind::Markers, Window::Markers(range)) = (kernel.kind, &block.window) {
        if range.start.max(range.end) > launch.extent[0] {
            return Err(refuse(format!(
                "it is to run on the markers {range:?}, but has {}",
                launch.extent[0]
            )));
        }
        (launch.start[0], launch.extent[0]) = (range.start, range.len());
    }
    if kernel.kind == Kind::Views {
        launch.put_long_axes_first();
    }
    if let Some(batch) = launch.batch {
        launch.extent[2] = launch.extent[2].min(batch.limit());
    }
    if !launch.extent.contains(&0) {
        launch.candidate = block.chosen(kernel.into(), launch.extent[0]);
    }
    let mut sums = block.accumulator.as_ref().filter(|_| !kernel.totals.is_empty()).map(Accumulator::lock);
    if let Some(sums) = &mut sums {
        let suits = sums.device.is(block.device()) && sums.precision == launch.precision;
        if !suits || kernel.totals.iter().any(|&reduce| reduce != Reduce::Sum) {
            return Err(refuse("an accumulator takes only sums, on its device and in its precision".into()));
        }
        sums.totals = sums.totals.min(kernel.totals.len());
    }
    for (param, argument) in arguments.iter().enumerate() {
        argument
            .staggered()
            .for_each(|field| suitability::track_last_faces(kernel, variant, block, param, field));
    }
    let has_solves = !variant.right_sides.is_empty();
    let mut solves = has_solves.then(|| block.line_solves.lock().unwrap_or_else(PoisonError::into_inner));
    // SAFETY: every argument has passed the checks above.
    unsafe {
        solves
            .as_mut()
            .map_or(Ok(()), |solves| line_solves::run(solves, block, kernel, variant, &mut launch))?;
        dispatch(block, kernel, variant, &mut launch, sums.as_deref_mut())
    }
}

/// Hands a launch to the block's back end. A CPU has finished when this returns. On a CUDA device, whatever touches the arguments
/// next is queued behind it.
///
/// # Safety
/// `launch` must have been checked against `variant`.
unsafe fn dispatch(
    block: &Block,
    kernel: &'static Kernel,
    variant: &'static Variant,
    launch: &mut Launch<'_>,
    sums: Option<&mut Sums>,
) -> Result<Totals> {
    // Patches are too small to share much, and sliding windows are built only for vectors.
    let is_scalar =
        matches!(block.device().backend(), Backend::Cpu(cpu) if cpu.instructions == InstructionSet::Scalar);
    let recomputes = is_scalar
        || launch.patches.is_some()
        || matches!(launch.candidate, Candidate::Cpu(it) if it.recompute);
    let sliding = variant.sliding.filter(|_| !recomputes);
    launch.slides = sliding.is_some();
    // SAFETY: passed on to the caller.
    unsafe {
        match (block.device().backend(), sliding.or(variant.run)) {
            (Backend::Cuda(cuda), _) => cuda.launch(
                kernel,
                variant,
                launch,
                block.device().ranks(),
                sums.map(|sums| &mut sums.partials),
            ),
            (Backend::Cpu(cpu), Some(run)) => {
                Ok(launch.hand_over(cpu.launch(run, variant.spread, launch), sums))
            }
            (Backend::Cpu(_), None) => Err(Error::Launch {
                kernel: kernel.name().into(),
                reason: "it has no code for the CPU".into(),
            }),
        }
    }
}

/// Refuses the mixtures of parameters that a launch cannot keep in bounds. The parser refuses them too, but safety must not rest on it.
fn check_signature(kernel: &Kernel) -> std::result::Result<(), &'static str> {
    let (mut views, mut cell_lists, mut lists, mut others) = (0, 0, 0, 0);
    for param in kernel.params {
        match param.ty {
            Type::Real | Type::Vector => {}
            Type::View => views += 1,
            Type::CellList => cell_lists += 1,
            Type::Values | Type::Vectors => lists += 1,
            _ => others += 1,
        }
    }
    let kind = match (views, cell_lists, lists, others) {
        (0, 0, 0, _) => Kind::Grid,
        (0, 0, _, _) => Kind::Markers,
        (0, 1, _, _) => Kind::CellList,
        (0, _, _, _) => return Err("it takes more than one `CellList`"),
        (_, 0, 0, 0) => Kind::Views,
        // The launch has the shape of the views, which may reach past a field. It also reorders the
        // strides of every array, which would no longer match the bounds of a `Lookup`.
        _ => return Err("it takes a `View` beside a field, a list, a profile or a `Lookup`"),
    };
    if kind == kernel.kind { Ok(()) } else { Err("its parameters do not match the points that it runs over") }
}

impl Launch<'_> {
    /// Checks one argument and adds its slots. Lists and views must all have one `shape`.
    fn add(
        &mut self,
        block: &Block,
        ty: Type,
        argument: &Argument<'_>,
        shape: &mut Option<[usize; 3]>,
    ) -> std::result::Result<(), String> {
        let components = ty.length(block.grid().dims()).unwrap_or(1);
        let has = |given: usize| match given == components {
            true => Ok(()),
            false => Err(format!("has {given} components, not {components}")),
        };
        match argument.data {
            Data::Scalars(values) => {
                values[..components].iter().for_each(|&value| self.scalars.push(value));
                Ok(())
            }
            Data::Cells(fields) => {
                has(fields.len()).and_then(|()| fields.iter().try_for_each(|it| self.add_field(block, it)))
            }
            Data::Staggered(_) | Data::FaceArray(_) => {
                has(argument.staggered().count())?;
                argument.staggered().enumerate().try_for_each(|(component, field)| {
                    match ty.location(component, block.grid().dims()).filter(|&it| it != field.location) {
                        None => self.add_field(block, field),
                        Some(_) if ty == Type::Faces => Err(
                            "does not live on faces; pass its `as_cells()` to a kernel that takes `[Cells; dims]`".into(),
                        ),
                        Some(location) => Err(format!("has a component that does not live {location}")),
                    }
                })
            }
            Data::Lists(lists) => has(lists.len())
                .and_then(|()| lists.iter().try_for_each(|list| self.add_view(block, list.view(), shape))),
            Data::View(view) => self.add_view(block, view, shape),
            Data::Profiles(Profiles(profiles, fingerprint)) => {
                has(profiles.len()).and(block.accepts_grid(*fingerprint))?;
                profiles.iter().zip(block.layout.cells).try_for_each(|(profile, cells)| {
                    let view = profile.view();
                    block.accepts(view.buffer)?;
                    if view.shape()[0] != profile_len(cells) {
                        return Err("belongs to another block".into());
                    }
                    self.arrays.push(Strided::new(view.buffer.address(limits::MARGIN), view.strides));
                    Ok(())
                })
            }
            Data::Lookup(view) if view.shape().contains(&0) => Err("is empty".into()),
            // Its last index must be exact in `f32`.
            Data::Lookup(view) if view.shape().iter().any(|&along| along > 1 << 24) => {
                Err("has more than 2^24 entries along an axis".into())
            }
            Data::Lookup(view) if view.strides[0] != 1 => Err("has gaps between its entries along x".into()),
            Data::Lookup(view) => self.add_view(block, view, &mut None),
            Data::Listed(list)
                if !list.buffer.device.is(block.device()) || list.within != block.layout.cells =>
            {
                Err("belongs to another block".into())
            }
            Data::Listed(list) => {
                block.accepts_grid(list.fingerprint)?;
                self.listed = list.buffer.address(0);
                agree(shape, [list.len, 1, 1])
            }
        }
    }

    fn add_field(&mut self, block: &Block, field: &Field) -> std::result::Result<(), String> {
        block.accepts_field(field)?;
        self.fields += 1;
        self.is_aligned &=
            field.buffer.address(field.layout.origin + self.start[0]).is_multiple_of(LINE_BYTES);
        self.arrays.push(Strided::new(field.buffer.address(field.layout.origin), field.layout.pitch));
        Ok(())
    }

    fn add_view(
        &mut self,
        block: &Block,
        view: View<'_>,
        shape: &mut Option<[usize; 3]>,
    ) -> std::result::Result<(), String> {
        block.accepts(view.buffer)?;
        let last = view.shape().map(|along| along.saturating_sub(1) as u32);
        self.arrays.push(Strided { address: view.buffer.address(view.start), strides: view.strides, last });
        agree(shape, view.shape())
    }

    /// What a launch on the CPU returns, once `sums` has taken its `totals` or those of its batch.
    fn hand_over(&self, mut totals: Totals, mut sums: Option<&mut Sums>) -> Totals {
        if let Some(batch) = self.batch.filter(|_| !self.totals.is_empty()) {
            for (layer, own) in batch.sums().iter_mut().map(std::mem::take).enumerate() {
                match &mut sums {
                    Some(sums) => sums.add(layer, own),
                    None => totals.iter_mut().zip(own).for_each(|(total, term)| *total += term),
                }
            }
        } else if let Some(sums) = sums {
            sums.add(0, std::mem::take(&mut totals));
        }
        totals
    }

    /// A layer normal to x would otherwise be run in rows of one point.
    fn put_long_axes_first(&mut self) {
        for first in [1, 0] {
            if self.extent[first] == 1 {
                self.extent[first..].rotate_left(1);
                self.arrays.iter_mut().for_each(|array| array.strides[first..].rotate_left(1));
            }
        }
    }
}

fn agree(shape: &mut Option<[usize; 3]>, given: [usize; 3]) -> std::result::Result<(), String> {
    match *shape.get_or_insert(given) {
        expected if expected == given => Ok(()),
        expected => Err(format!("has the shape {given:?}, but the arguments before it have {expected:?}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Param;
    use crate::{Device, Grid, Precision, scale_into};

    fn block() -> Block {
        Block::new(&Device::cpu(1).unwrap(), Grid::of_shape(&[4, 4]).unwrap(), Precision::F64, 1).unwrap()
    }

    #[test]
    fn the_gate_refuses_signatures_that_the_parser_would() {
        let refusal = |kind, types: [Type; 2]| {
            let params = Vec::from(types.map(|ty| Param { name: "p", ty, mutable: false })).leak();
            // SAFETY: it has no code.
            let kernel = Box::leak(Box::new(unsafe { Kernel::new("k", kind, params, &[], &[]) }));
            launch(&block(), kernel, &[]).unwrap_err().to_string()
        };
        for other in [Type::Lookup, Type::Cells, Type::Faces, Type::Profiles, Type::Values, Type::CellList] {
            assert!(refusal(Kind::Views, [Type::View, other]).contains("a `View` beside"), "{other:?}");
            assert!(refusal(Kind::Views, [other, Type::View]).contains("a `View` beside"), "{other:?}");
        }
        assert!(refusal(Kind::CellList, [Type::CellList; 2]).contains("more than one `CellList`"));
        assert!(refusal(Kind::Grid, [Type::Cells, Type::Values]).contains("do not match"));
        assert!(refusal(Kind::Views, [Type::View, Type::Real]).contains("not built for 2-D"));
    }

    #[test]
    fn reshaped_stepped_and_transposed_views_reach_the_right_entries() {
        let block = block();
        let (mut from, mut to) = (block.array([6, 1, 2]).unwrap(), block.array([2, 2, 2]).unwrap());
        from.view_mut().fill(|[x, _, z]| (x + 10 * z) as f64).unwrap();
        let source = from.view().reshaped([3, 2, 2]).step_by(0, 0, 2);
        scale_into(&block, to.view_mut().transposed([1, 0, 2]), source, 1.0).unwrap();
        assert_eq!(to.view().to_vec().unwrap(), [0.0, 3.0, 2.0, 5.0, 10.0, 13.0, 12.0, 15.0]);
    }
}
