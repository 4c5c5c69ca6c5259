//! A `[[surface]]` over sides of the domain: the force on them, and the flux through them.

use halocline_driver::Result;
use halocline_flow::Scene;
use halocline_runtime::Array;

use crate::flow::Flow;

pub struct Surface {
    /// For each of its sides on this rank: the index among the rank's sides, and the face areas for each
    /// component of the velocity and then for cell-centred fields.
    sides: Vec<(usize, Vec<Array>)>,
    /// The indices of its sides in the case.
    case_sides: Vec<usize>,
    /// Whether the covered parts have been taken out of the areas at least once.
    is_current: bool,
    viscosity: f64,
}

impl Surface {
    pub fn new(flow: &Flow, sides: &[usize], viscosity: f64) -> Result<Self> {
        let boundary = &flow.scene.boundary;
        let conditions = || boundary.velocity.iter().chain([&boundary.pressure]);
        let areas = |side: usize| conditions().map(|bcs| bcs.each[side].place.areas()).collect::<Result<_>>();
        let own = (0..boundary.sides.len()).filter(|&side| sides.contains(&boundary.sides[side].place.whole));
        Ok(Self {
            sides: own.map(|side| Ok((side, areas(side)?))).collect::<Result<_>>()?,
            case_sides: sides.into(),
            is_current: false,
            viscosity,
        })
    }

    /// Zeroes the face areas that solids cover, whenever the cover has changed.
    fn update_areas(&mut self, flow: &Flow) -> Result<()> {
        let boundary = &flow.scene.boundary;
        for (index, areas) in self.sides.iter_mut().filter(|_| !self.is_current || boundary.has_new_cover) {
            let Some(cover) = &boundary.sides[*index].cover else { continue };
            for (i, (bcs, areas)) in
                boundary.velocity.iter().chain([&boundary.pressure]).zip(areas).enumerate()
            {
                let place = &bcs.each[*index].place;
                let open = place.interior(cover.open(i)).to_vec()?;
                let [nx, ny, _] = place.interior_shape();
                areas.view_mut().fill(|at @ [i, j, k]| open[i + nx * (j + ny * k)] * place.area_at(at))?;
            }
        }
        self.is_current = true;
        Ok(())
    }

    /// Adds the surface's columns to `row`. They integrate only over the parts of the sides that meet the
    /// fluid.
    pub fn measure(&mut self, flow: &Flow, row: &mut Vec<f64>) -> Result<()> {
        self.update_areas(flow)?;
        let Scene { boundary, density, .. } = &flow.scene;
        let area: f64 = self.case_sides.iter().map(|&side| boundary.global_sides[side].open_area).sum();
        let area = area.max(f64::MIN_POSITIVE);
        let first = row.len();
        row.resize(first + 5 + flow.scalars().len(), 0.0);
        let Some((force, [flux, pressure, gradients @ ..])) = row[first..].split_first_chunk_mut::<3>()
        else {
            unreachable!("the row has room")
        };
        for (index, areas) in &self.sides {
            let place = &boundary.sides[*index].place;
            let (part, of_cells) = (flow.state(place.side.block), &areas[areas.len() - 1]);
            let (normal, outward) = (place.side.axis, place.outward() as f64);
            for (i, (bcs, component)) in boundary.velocity.iter().zip(part.velocity.iter()).enumerate() {
                let [value, gradient] = bcs.each[*index].integrals(component, &areas[i])?;
                if i == normal {
                    *flux += outward * value;
                } else {
                    force[i] -= density * self.viscosity * gradient;
                }
            }
            let pressure_force =
                density * boundary.pressure.each[*index].integrals(part.kinematic_pressure, of_cells)?[0];
            force[normal] += outward * pressure_force;
            *pressure += pressure_force / area;
            for (gradient, scalar) in gradients.iter_mut().zip(flow.scalars()) {
                *gradient +=
                    scalar.bcs.each[*index].integrals(&scalar.values[place.side.block], of_cells)?[1] / area;
            }
        }
        flow.ranks().sum(&mut row[first..]);
        Ok(())
    }
}
