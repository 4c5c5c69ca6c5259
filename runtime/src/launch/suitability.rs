//! Refusals and warnings for a launch that would be safe, but wrong.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;

use halocline_codegen::AXES;

use crate::kernel::Variant;
use crate::{Block, Field, Kernel, Precision};

/// Beyond this, `f32` cannot tell positions a quarter of a cell apart.
const MOST_CELLS_IN_F32: usize = 1 << 21;

/// Says why the kernel would be wrong on the grid of `block`.
pub fn check(kernel: &Kernel, variant: &Variant, block: &Block) -> Result<(), String> {
    let (form, lattice) = (variant.form, &block.lattice);
    if !form.stretched
        && variant.least_cells == [0; 3]
        && variant.last_faces == [false; 3]
        && variant.right_sides.is_empty()
    {
        return Ok(());
    }
    for ((a, axis), name) in block.grid().axes().iter().enumerate().zip(AXES) {
        let (cells, least, sides) =
            (axis.cells(), variant.least_cells[a], lattice.sides(a).iter().flatten().count());
        if cells < least && sides > 0 {
            return Err(format!("its closure needs {least} cells along {name}, but the block has {cells}"));
        }
        if (least > 0 || variant.last_faces[a])
            && cells > MOST_CELLS_IN_F32
            && block.precision() == Precision::F32
        {
            return Err(format!(
                "in f32 it can find the sides of at most {MOST_CELLS_IN_F32} cells along {name}"
            ));
        }
        if axis.is_uniform() && variant.right_sides.is_empty() {
            continue;
        }
        let demands = kernel.demands(form.dims);
        match &demands.uniform[a] {
            Some(what) if !axis.is_uniform() && !block.takes_any_spacing => {
                let advice = if demands.solved[a] {
                    ""
                } else {
                    "; apply a first derivative, such as `diff`, once for each order"
                };
                return Err(format!(
                    "{what} assumes uniform spacing along {name}, but that axis is stretched{advice}"
                ));
            }
            _ if !demands.solved[a] || axis.is_periodic() => {}
            _ if sides < 2 => {
                return Err(format!(
                    "a compact operator needs whole lines along {name}, but they go on in another block or on another rank"
                ));
            }
            _ if demands.periodic[a] => {
                return Err(format!(
                    "axis {name} is bounded, but a compact operator along it lacks rows for a side; give it a `closure`"
                ));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Warns, once for each kernel, if it reads last faces of its parameter number `param` that an earlier kernel left out. Then notes
/// what this kernel does to those faces.
pub fn track_last_faces(kernel: &Kernel, variant: &Variant, block: &Block, param: usize, field: &Field) {
    if variant.reads_last_faces >> param & 1 == 1
        && field.lacks_last_faces.load(Relaxed)
        && !kernel.has_warned.swap(true, Relaxed)
    {
        let (kernel, name) = (kernel.name(), kernel.params[param].name);
        _ = writeln!(
            std::io::stderr(),
            "warning: `{kernel}` reads the last faces of `{name}`, which the kernel that wrote `{name}` left out; mark that kernel \
             `#[all_faces]`, or set those faces after it"
        );
    }
    if variant.leaves_last_faces >> param & 1 == 1 {
        let is_bounded = (0..3).any(|a| field.is_staggered(a) && block.lattice.sides(a)[1].is_some());
        field.lacks_last_faces.store(is_bounded, Relaxed);
    } else if kernel.params[param].mutable && variant.last_faces != [false; 3] {
        field.lacks_last_faces.store(false, Relaxed);
    }
}
