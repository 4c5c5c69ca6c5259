//! The parts of the sides that solid bodies cover. There the side takes the solid's velocity, so that no
//! fluid passes through the solid.

use halocline_bodies::geometry::Vector;
use halocline_bodies::{Bodies, Body};
use halocline_driver::Result;
use halocline_runtime::{Array, View, ViewMut};

use super::{Boundary, GlobalSide, of_kind};
use crate::kernels::boundary::cover;
use crate::place::Place;

/// A point of a side is covered if a solid lies this many cells inward of it. The second depth is for sharp
/// methods, which also seal the gap to a solid a little further in.
const DEPTHS: [f64; 2] = [0.499, 1.499];

/// The covered part of one side: a layer for each component of the velocity, then one for the pressure.
pub struct Cover(Vec<Layer>);

struct Layer {
    place: Place,
    /// 1 where the side meets the fluid, 0 where a solid covers it.
    open: Array,
    /// The solid's velocity.
    solid: Array,
}

/// The solids that may cover a side.
fn solids<'a>(bodies: &'a Bodies, whole: &'a GlobalSide) -> impl Iterator<Item = &'a Body> + Clone {
    let is_closed = !whole.kind.lets_fluid_through();
    let is_exempt = move |body: &Body| is_closed && body.keeps_clear() || whole.stays_open && body.moves();
    bodies.each.iter().filter(move |body| {
        body.is_solid() && (body.is_container() || is_near(bodies, body, whole) && !is_exempt(body))
    })
}

fn is_near(Bodies { space, .. }: &Bodies, body: &Body, GlobalSide { place, .. }: &GlobalSide) -> bool {
    let (border, sphere) = (&space.borders[place.whole], body.sphere(&space.hull));
    // A body that has gone on past the side no longer covers it.
    border.is_near(sphere, 2.0) && border.height(&sphere.0) > -sphere.1 - 2.0 * border.width
}

/// The velocity of the solid that covers a `point` of a side, if any does.
pub fn covering(bodies: &Bodies, whole: &GlobalSide, point: [f64; 3]) -> Option<Vector> {
    let (place, is_closed) = (&whole.place, !whole.kind.lets_fluid_through());
    let inward = Vector::ith(place.side.axis, -place.outward() as f64 * place.width(0.5));
    let depths = &DEPTHS[..if bodies.is_sharp() && !is_closed { 2 } else { 1 }];
    solids(bodies, whole).find_map(|body| {
        if !is_near(bodies, body, whole) && body.open_direction() == Vector::zeros() {
            return Some(Vector::zeros());
        }
        let within =
            |depth: &f64| body.velocity_within(&bodies.space.hull, Vector::from(point) + *depth * inward);
        let mut velocity = depths.iter().find_map(within)?;
        // A container's solid has no end, so its motion displaces nothing.
        // A body that comes through a wall does, unless no fluid could make way.
        let comes_through = || whole.is_pierceable && within(&-DEPTHS[0]).is_some();
        velocity[place.side.axis] *= f64::from(!body.is_container() && (!is_closed || comes_through()));
        Some(velocity)
    })
}

impl Cover {
    fn new(places: impl Iterator<Item = Place>) -> Result<Self> {
        let layer = |place: Place| {
            let zeros = || place.block.array(place.shape());
            Ok(Layer { open: zeros()?, solid: zeros()?, place })
        };
        places.map(layer).collect::<Result<_>>().map(Self)
    }

    /// Recomputes which points are covered, and returns the open area.
    fn update(&mut self, bodies: &Bodies, whole: &GlobalSide) -> Result<f64> {
        let (last, mut area) = (self.0.len() - 1, 0.0);
        for (i, Layer { place, open, solid }) in self.0.iter_mut().enumerate() {
            let at = |index: [usize; 3]| covering(bodies, whole, place.point_at(index));
            place.interior_mut(open).fill(|index| {
                let is_open = f64::from(at(index).is_none());
                area += if i == last { is_open * place.area_at(index) } else { 0.0 };
                is_open
            })?;
            place.extend(open)?;
            if i < last {
                place.interior_mut(solid).fill(|index| at(index).map_or(0.0, |velocity| velocity[i]))?;
                place.extend(solid)?;
            }
        }
        Ok(area)
    }

    /// The mask of open points for component `i` of the velocity, or for the pressure if `i` is the number of
    /// dimensions.
    pub fn open(&self, i: usize) -> View<'_> {
        self.0[i].open.view()
    }

    /// Sets the covered points of a `layer` of component `i` to the solid's velocity.
    pub fn apply(&self, i: usize, layer: ViewMut<'_>) -> Result<()> {
        let Layer { place, open, solid } = &self.0[i];
        Ok(cover(&place.block, layer, open.view(), solid.view())?)
    }
}

impl Boundary {
    /// Recomputes what the `bodies` cover, on `all` sides or only on those near a moving body. Returns
    /// whether any side was recomputed; if so, the velocities must be prescribed again.
    pub fn update_covers(&mut self, bodies: &Bodies, all: bool) -> Result<bool> {
        self.has_new_cover = false;
        for index in 0..self.global_sides.len() {
            let whole = &self.global_sides[index];
            let is_moving = solids(bodies, whole).any(|body| body.moves() && is_near(bodies, body, whole));
            if !(is_moving || whole.has_moving_cover || all && solids(bodies, whole).next().is_some()) {
                continue;
            }
            let mut area = 0.0;
            for (n, side) in self.sides.iter_mut().enumerate().filter(|(_, side)| side.place.whole == index) {
                let places =
                    self.velocity.iter().chain([&self.pressure]).map(|bcs| bcs.each[n].place.clone());
                let cover = match &mut side.cover {
                    Some(cover) => cover,
                    none => none.insert(Cover::new(places)?),
                };
                area += cover.update(bodies, whole)?;
            }
            let whole = &mut self.global_sides[index];
            ([whole.open_area], whole.has_moving_cover) = (self.blocks.ranks().sums([area]), is_moving);
            self.has_new_cover = true;
        }
        Ok(self.has_new_cover)
    }

    /// Sets the covered points to the solid's velocity, on the sides that `is_kind` selects.
    pub fn cover_values(&mut self, is_kind: impl Fn(&super::Kind) -> bool) -> Result<()> {
        for (index, side) in of_kind(&self.sides, is_kind) {
            for (i, bcs) in self.velocity.iter_mut().enumerate() {
                if let (Some(cover), Some(values)) = (&side.cover, &mut bcs.each[index].values) {
                    cover.apply(i, values.view_mut())?;
                }
            }
        }
        Ok(())
    }

    /// Whether solids cover any part of any side.
    pub fn is_covered(&self) -> bool {
        self.global_sides.iter().any(GlobalSide::is_covered)
    }
}

impl GlobalSide {
    pub fn is_covered(&self) -> bool {
        self.open_area < (1.0 - 1e-9) * self.place.area()
    }
}
