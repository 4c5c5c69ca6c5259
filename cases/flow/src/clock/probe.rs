//! The fields of a case file, looked at in a sample of points.

use halocline_driver::expression::Expression;
use halocline_runtime::{Domain, Side};

pub type Site = ([f64; 3], [f64; 3]);

/// A vector field from the case file, and some points to look at it in.
pub struct Probe {
    pub vector: [Expression; 3],
    /// Each with the size of its cell.
    pub points: Vec<Site>,
    /// Its rate, if that does not change.
    steady: Option<f64>,
}

/// At most `samples` points along each axis of each block, or of one `side`. Where that leaves cells out,
/// a point has the size of the narrowest that it stands for.
pub fn sites(domain: &Domain, samples: usize, side: Option<Side>) -> Vec<Site> {
    let mut sites = Vec::new();
    for (_, grid) in
        domain.grids().iter().enumerate().filter(|(block, _)| side.is_none_or(|side| side.block == *block))
    {
        let along = |a: usize| -> Vec<(f64, f64)> {
            let Some(axis) = grid.axes().get(a) else { return vec![(0.0, f64::INFINITY)] };
            let (cells, count) = (axis.cells(), axis.cells().min(samples));
            let narrowest = |first: usize, end: usize| {
                (first..if axis.is_uniform() { first + 1 } else { end })
                    .map(|cell| axis.width(cell as f64 + 0.5))
                    .fold(f64::INFINITY, f64::min)
            };
            match side.filter(|side| side.axis == a) {
                Some(Side { upper: true, .. }) => vec![(axis.max(), narrowest(cells - 1, cells))],
                Some(_) => vec![(axis.min(), narrowest(0, 1))],
                None => Vec::from_iter((0..count).map(|sample| {
                    let centre = (sample as f64 + 0.5) * cells as f64 / count as f64;
                    (axis.coordinate(centre), narrowest(sample * cells / count, (sample + 1) * cells / count))
                })),
            }
        };
        let [xs, ys, zs] = [0, 1, 2].map(along);
        for z in &zs {
            sites.extend(ys.iter().flat_map(|y| xs.iter().map(move |x| ([x.0, y.0, z.0], [x.1, y.1, z.1]))));
        }
    }
    sites
}

impl Probe {
    pub fn new(domain: &Domain, vector: &[Expression; 3], samples: usize, side: Option<Side>) -> Self {
        let samples = if vector.iter().any(Expression::varies_in_space) { samples } else { 1 };
        let mut probe = Self { vector: vector.clone(), points: sites(domain, samples, side), steady: None };
        if !vector.iter().any(Expression::varies_in_time) {
            probe.steady = Some(probe.rate(0.0));
        }
        probe
    }

    pub fn magnitude(&self, time: f64) -> f64 {
        let at = |&(point, _): &Site| self.vector.iter().map(|it| it.value(point, time).powi(2)).sum::<f64>();
        self.points.iter().map(at).fold(0.0, f64::max).sqrt()
    }

    /// The largest change between two `times`, as a share of its size. Infinite if it is not a number at either.
    pub fn change(&self, times: [f64; 2]) -> f64 {
        let (mut change, mut size) = (0.0_f64, 0.0_f64);
        for (point, _) in self.points.iter().filter(|_| self.steady.is_none()) {
            for [from, to] in self.vector.iter().map(|it| times.map(|time| it.value(*point, time))) {
                change = change.max(if (to - from).is_finite() { (to - from).abs() } else { f64::INFINITY });
                size = size.max(from.abs()).max(to.abs());
            }
        }
        if change.is_normal() { change / size } else { change }
    }

    pub fn rate(&self, time: f64) -> f64 {
        let at = |&(point, size): &Site| rate(size, |a| self.vector[a].value(point, time));
        self.steady.unwrap_or_else(|| self.points.iter().map(at).fold(0.0, f64::max))
    }
}

fn rate(spacing: [f64; 3], component: impl Fn(usize) -> f64) -> f64 {
    (0..3).map(|a| component(a).abs() / spacing[a]).sum()
}
