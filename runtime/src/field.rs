//! Fields on the grid.

use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::AtomicBool;

use halocline_codegen::Location;

use crate::buffer::Buffer;
use crate::layout::{LINE_BYTES, Layout};
use crate::{Block, Error, Grid, Result, View, ViewMut};

/// One number a cell, at one location in it, with ghost layers around. Along an axis whose faces
/// it lives on, index `i` is the lower face of cell `i`, and the last face lies in the first ghost.
pub struct Field {
    pub(crate) buffer: Buffer,
    pub(crate) layout: Layout,
    pub(crate) location: Location,
    /// The sum of its pointer shifts so far. `None` if it has no room to shift.
    pub(crate) shifted: Option<[isize; 3]>,
    pub(crate) grid: Grid,
    /// Whether a kernel has overwritten all its faces but the last, and no view has been written since.
    pub(crate) lacks_last_faces: AtomicBool,
}

impl Block {
    /// A field at cell centres.
    pub fn cells(&self) -> Result<Cells> {
        self.field(Location::CELL, 0).map(Cells)
    }

    /// A field at cell centres with room for [pointer shifts](Field::shift_pointer). Solvers do not take it.
    pub fn shiftable_cells(&self) -> Result<Cells> {
        let room = self.layout.pitch[..self.grid().dims()].iter().sum::<usize>().next_multiple_of(LINE_BYTES);
        self.field(Location::CELL, room).map(Cells)
    }

    /// The old name of [`Block::shiftable_cells`].
    #[deprecated(note = "use `shiftable_cells`")]
    pub fn sliding_cells(&self) -> Result<Cells> {
        self.shiftable_cells()
    }

    /// A staggered vector field.
    pub fn faces(&self) -> Result<Faces> {
        let component = |axis| self.field(Location::face(axis), 0);
        (0..self.grid().dims()).map(component).collect::<Result<_>>().map(Faces)
    }

    /// A field at cell corners.
    pub fn corners(&self) -> Result<Corners> {
        self.field(Location::corner(self.grid().dims()), 0).map(Corners)
    }

    /// A vector field on the edges of cells. It is an error in 2-D.
    pub fn edges(&self) -> Result<Edges> {
        if self.grid().dims() == 2 {
            return Err(Error::Invalid("there are no edges in 2-D; use `corners`".into()));
        }
        (0..3).map(|axis| self.field(Location::edge(axis), 0)).collect::<Result<_>>().map(Edges)
    }

    /// A field with `room` spare numbers at each end of its memory, for pointer shifts.
    fn field(&self, location: Location, room: usize) -> Result<Field> {
        let buffer = Buffer::new(self.device(), self.precision(), self.layout.len + 2 * room)?;
        let layout = Layout { origin: self.layout.origin + room, ..self.layout };
        Ok(Field { layout, shifted: (room > 0).then_some([0; 3]), ..Field::new(self, buffer, location) })
    }

    /// Whether kernels of this block can use `field`; if not, why.
    #[doc(hidden)]
    pub fn accepts_field(&self, field: &Field) -> std::result::Result<(), String> {
        self.accepts(&field.buffer)?;
        if (Layout { origin: self.layout.origin, ..field.layout }) != self.layout {
            let Layout { cells, ghosts, .. } = field.layout;
            let layers = ghosts[0];
            return Err(format!("belongs to another block, of {cells:?} cells and {layers} ghost layers"));
        }
        self.accepts_grid(field.grid.fingerprint)
    }

    /// Whether something that was made for the grid with this fingerprint suits this block; if not, why.
    pub(crate) fn accepts_grid(&self, fingerprint: u64) -> std::result::Result<(), String> {
        let fault = || "belongs to another block, whose axes differ".into();
        if fingerprint == self.grid().fingerprint { Ok(()) } else { Err(fault()) }
    }

    /// Refuses a field that a solver on this block cannot use. A solver needs aligned rows.
    pub(crate) fn check_unknown(&self, field: &Field) -> Result<()> {
        let refuse = |fault| Error::Invalid(format!("the field to solve for {fault}"));
        self.accepts_field(field).map_err(refuse)?;
        if field.shifted.is_some() {
            return Err(refuse("has room for pointer shifts, so its rows are not aligned".into()));
        }
        Ok(())
    }
}

impl Field {
    /// `buffer` must have room for the layout of `block`.
    pub(crate) fn new(block: &Block, buffer: Buffer, location: Location) -> Self {
        let (layout, grid) = (block.layout, block.grid().clone());
        Self { buffer, layout, location, shifted: None, grid, lacks_last_faces: false.into() }
    }

    /// The field, about to be written through a view. That is how boundary conditions set its last faces.
    pub(crate) fn touched(&mut self) -> &Self {
        *self.lacks_last_faces.get_mut() = false;
        self
    }

    /// Whether it lives on edges or at corners, and so is staggered along more than one axis.
    #[doc(hidden)]
    pub fn is_on_edges(&self) -> bool {
        self.location.0.iter().filter(|&&on_faces| on_faces).count() > 1
    }

    /// Refuses a field that no solver takes.
    #[doc(hidden)]
    pub fn check_solvable(&self) -> Result<()> {
        let fault = || Error::Invalid("the field to solve for must live at cells or on faces".into());
        if self.is_on_edges() { Err(fault()) } else { Ok(()) }
    }

    /// Pointer-shift streaming: moves every value `by` cells at no cost, by changing where the field starts in its
    /// memory. Ghosts move into the cells, and the ghosts that open up behind them hold undefined values.
    ///
    /// # Panics
    /// Unless the field comes from [`Block::shiftable_cells`], and its shifts add up to at most one cell along each
    /// axis.
    pub fn shift_pointer(&mut self, by: [isize; 3]) {
        let shifted = self.shifted.as_mut().expect("the field has no room for pointer shifts");
        for a in 0..self.grid.dims() {
            assert!(
                (-1 - shifted[a]..=1 - shifted[a]).contains(&by[a]),
                "the pointer shifts of a field add up to at most one cell"
            );
            shifted[a] += by[a];
            self.layout.origin =
                self.layout.origin.wrapping_add_signed(-by[a] * self.layout.pitch[a] as isize);
        }
    }

    /// The old name of [`Field::shift_pointer`].
    #[deprecated(note = "use `shift_pointer`")]
    pub fn slide(&mut self, by: [isize; 3]) {
        self.shift_pointer(by);
    }

    /// Whether it lives on the faces normal to `axis`.
    #[doc(hidden)]
    pub fn is_staggered(&self, axis: usize) -> bool {
        self.location.0[axis]
    }

    /// The axis whose faces it lives on, if any.
    pub fn staggered_axis(&self) -> Option<usize> {
        self.location.0.iter().position(|&on_faces| on_faces)
    }

    /// The field as if its points were cell centres, for kernels that treat every location alike. The last faces are
    /// left out.
    pub fn as_cells(&self) -> &Cells {
        // SAFETY: `Cells` is transparent, and every location has the same layout.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }

    /// [`Field::as_cells`], to write.
    pub fn as_cells_mut(&mut self) -> &mut Cells {
        // SAFETY: as above.
        unsafe { &mut *std::ptr::from_mut(self).cast() }
    }

    /// Relabels a scratch field as living on the faces normal to `staggered`, or else at cells. That changes its
    /// views and how solvers treat it, but no value.
    ///
    /// # Panics
    /// If the grid has no such axis.
    #[doc(hidden)]
    pub fn relocate(&mut self, staggered: Option<usize>) {
        assert!(staggered.is_none_or(|axis| axis < self.grid.dims()));
        self.location = staggered.map_or(Location::CELL, Location::face);
    }

    /// Its points without ghosts: `n` along an axis, or all `n + 1` faces if it lives on them.
    pub fn view(&self) -> View<'_> {
        let shape = std::array::from_fn(|a| self.layout.cells[a] + usize::from(self.is_staggered(a)));
        View::new(&self.buffer, self.layout.origin, shape, self.layout.pitch)
    }

    /// [`Field::view`], to write.
    pub fn view_mut(&mut self) -> ViewMut<'_> {
        ViewMut(self.touched().view())
    }

    /// All points, ghosts included.
    #[doc(hidden)]
    pub fn padded(&self) -> View<'_> {
        let Layout { cells, ghosts, pitch, origin, .. } = self.layout;
        let corner = origin - (0..3).map(|a| ghosts[a] * pitch[a]).sum::<usize>();
        View::new(&self.buffer, corner, std::array::from_fn(|a| cells[a] + 2 * ghosts[a]), pitch)
    }

    /// [`Field::padded`], to write.
    #[doc(hidden)]
    pub fn padded_mut(&mut self) -> ViewMut<'_> {
        ViewMut(self.touched().padded())
    }

    /// The points with these indices. Ghosts have indices below 0 and from `n` on.
    ///
    /// # Panics
    /// If they reach beyond the ghosts.
    #[doc(hidden)]
    pub fn region(&self, indices: &[Range<isize>; 3]) -> View<'_> {
        let place = |a: usize, index| {
            self.layout.ghosts[a].checked_add_signed(index).expect("the region is beyond the ghosts")
        };
        (0..3).fold(self.padded(), |view, a| {
            view.slice(a, place(a, indices[a].start)..place(a, indices[a].end))
        })
    }

    /// [`Field::region`], to write.
    #[doc(hidden)]
    pub fn region_mut(&mut self, indices: &[Range<isize>; 3]) -> ViewMut<'_> {
        ViewMut(self.touched().region(indices))
    }

    /// One region to write and another to read.
    ///
    /// # Panics
    /// If they overlap, or reach beyond the ghosts.
    #[doc(hidden)]
    pub fn region_pair(
        &mut self,
        write: &[Range<isize>; 3],
        read: &[Range<isize>; 3],
    ) -> (ViewMut<'_>, View<'_>) {
        let is_apart = |a: usize| write[a].end <= read[a].start || read[a].end <= write[a].start;
        assert!((0..3).any(is_apart), "a region cannot be read while it is written");
        let field = self.touched();
        (ViewMut(field.region(write)), field.region(read))
    }

    /// The layer at `index` along `axis`, with the ghosts of the other axes. Ghost layers have
    /// indices below 0 and from `n` on.
    ///
    /// # Panics
    /// If there is no such layer.
    pub fn layer(&self, axis: usize, index: isize) -> View<'_> {
        let index =
            self.layout.ghosts[axis].checked_add_signed(index).expect("the layer is beyond the ghosts");
        self.padded().slice(axis, index..index + 1)
    }

    /// [`Field::layer`], to write.
    pub fn layer_mut(&mut self, axis: usize, index: isize) -> ViewMut<'_> {
        ViewMut(self.touched().layer(axis, index))
    }

    /// One layer to write and another to read.
    ///
    /// # Panics
    /// If they are the same layer, or there is no such layer.
    pub fn layer_pair(&mut self, axis: usize, write: isize, read: isize) -> (ViewMut<'_>, View<'_>) {
        assert_ne!(write, read, "a layer cannot be read while it is written");
        let field = self.touched();
        (ViewMut(field.layer(axis, write)), field.layer(axis, read))
    }
}

/// A field at cell centres.
#[repr(transparent)]
pub struct Cells(pub(crate) Field);

/// A staggered vector field: component `i` lives on the faces normal to axis `i`.
pub struct Faces(pub(crate) Vec<Field>);

impl Faces {
    /// Each component [as cells](Field::as_cells).
    pub fn as_cells(&self) -> &[Cells] {
        // SAFETY: as for one field.
        unsafe { &*(std::ptr::from_ref(&self.0[..]) as *const [Cells]) }
    }

    /// [`Faces::as_cells`], to write.
    pub fn as_cells_mut(&mut self) -> &mut [Cells] {
        // SAFETY: as for one field.
        unsafe { &mut *(std::ptr::from_mut(&mut self.0[..]) as *mut [Cells]) }
    }
}

/// A field at cell corners.
pub struct Corners(pub(crate) Field);

/// A vector field in 3-D: component `i` lives on the edges along axis `i`.
pub struct Edges(pub(crate) Vec<Field>);

macro_rules! dereferences {
    ($($wrapper:ty => $target:ty),*) => {$(
        impl Deref for $wrapper {
            type Target = $target;

            fn deref(&self) -> &$target {
                &self.0
            }
        }

        impl DerefMut for $wrapper {
            fn deref_mut(&mut self) -> &mut $target {
                &mut self.0
            }
        }
    )*};
}
dereferences!(Cells => Field, Corners => Field, Faces => [Field], Edges => [Field]);
