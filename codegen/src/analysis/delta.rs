//! The moment conditions of a delta function, at many places of a marker between two points.

use serde::Serialize;

use crate::ast::Order;
use crate::diagnostic::{Result, bail};
use crate::elaborate::elaborate_call;
use crate::evaluate::{Arguments, Grid, evaluate};
use crate::signature::{Param, Signature, Slot, Type};
use crate::{Key, Library};

const PLACES: usize = 41;
const TOLERANCE: f64 = 1e-11;

/// The analysis of a delta function φ. Sums run over the points at distances r from a marker.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeltaAnalysis {
    /// The order of interpolation: how many moment conditions hold, from the zeroth on.
    pub order: usize,
    /// The cells that φ reaches to each side of the marker.
    pub halo: usize,
    /// The points that φ covers along an axis.
    pub width: usize,
    /// Σ rᵐ φ for each m from 0: 1 and then zeros, if all conditions held. The first two conserve force and torque.
    pub moments: Vec<Moment>,
    /// Σ φ over the even points alone. If this is always 1/2, there is no odd-even decoupling.
    pub even_points: Moment,
    /// Σ φ². If it is constant, forces barely depend on where a marker is in its cell.
    pub squares: Moment,
    /// Whether φ falls to zero at the edge of its width.
    pub continuous: bool,
    /// Samples [r, φ(r)] across the whole width.
    pub profile: Vec<[f64; 2]>,
}

/// The range of a sum, over the places of the marker.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Moment {
    /// The least value of the sum.
    pub least: f64,
    /// The greatest value of the sum.
    pub greatest: f64,
}

impl Moment {
    /// Whether the sum equals `value` wherever the marker is.
    pub fn is(&self, value: f64) -> bool {
        (self.least - value).abs() < TOLERANCE && (self.greatest - value).abs() < TOLERANCE
    }
}

pub fn analyse(library: &Library, key: &Key, width: usize) -> Result<DeltaAnalysis> {
    let params = vec![Param { name: "r".into(), ty: Type::Real, mutable: false }];
    let kernel = elaborate_call(library, key, &[], Signature { params, reductions: Vec::new() }, &[None], 2)?;
    let weight = |r: f64| {
        let grid = Grid { cells: [1; 3], spacing: [1.0; 3], ..Grid::default() };
        let slots = [(Slot { param: 0, component: 0 }, vec![r.abs()])].into();
        evaluate(&kernel, &grid, &mut Arguments { slots, points: vec![[0; 3]], ..Arguments::default() })[0]
    };
    let half = width as f64 / 2.0;
    let moment = |term: &dyn Fn(usize, f64) -> f64| {
        let at = |place: usize| {
            (0..width)
                .map(|point| term(point, point as f64 - half + (place as f64 + 0.5) / PLACES as f64))
                .sum()
        };
        let mut sums: Vec<f64> = (0..PLACES).map(at).collect();
        sums.sort_by(f64::total_cmp);
        Moment { least: sums[0], greatest: sums[PLACES - 1] }
    };
    let moments: Vec<Moment> =
        (0..=width.max(3) as i32).map(|power| moment(&|_, r| r.powi(power) * weight(r))).collect();
    let holds = |&power: &usize| moments[power].is(f64::from(power == 0));
    Ok(DeltaAnalysis {
        order: (0..moments.len()).take_while(holds).count(),
        halo: width.div_ceil(2),
        width,
        moments,
        even_points: moment(&|point, r| if point % 2 == 0 { weight(r) } else { 0.0 }),
        squares: moment(&|_, r| weight(r).powi(2)),
        continuous: weight(half).abs() < 1e-7,
        profile: (-50..=50).map(|n| half * f64::from(n) / 50.0).map(|r| [r, weight(r)]).collect(),
    })
}

pub fn check_order(library: &Library, key: &Key, width: usize, claim: &Order) -> Result<()> {
    let name = &library.get(key).item.name.text;
    let DeltaAnalysis { order, moments, .. } =
        analyse(library, key, width).map_err(|error| error.leaving(name, claim.span))?;
    if let Some(Moment { least, greatest }) = moments.get(order).filter(|_| order < claim.order) {
        let (sum, wanted) = if order == 0 {
            ("the sum of its weights".into(), 1)
        } else {
            (format!("its moment {order}"), 0)
        };
        bail!(
            claim.span,
            "`{name}` is of order {order}, not {}: {sum} is {least:.4} to {greatest:.4}, not {wanted}; check its coefficients and width",
            claim.order
        );
    }
    Ok(())
}
