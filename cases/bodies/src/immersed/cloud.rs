//! The points of all the bodies, in one set of lists on the device.

use std::ops::Range;

use halocline_driver::{Error, Result};
use halocline_runtime::{Array, Block, Lookup, Values, Vectors, scale_into};

use super::mapping::Positions;
use super::subdomains::Subdomains;
use super::surface::MOST_POINTS;
use crate::geometry::{Screw, Vector};
use crate::kernels::markers::{RUN, place_markers, sum_runs, take_moments};
use crate::kernels::stretching::deepen_markers;

pub struct Cloud {
    block: Block,
    /// The points of each body.
    pub ranges: Vec<Range<usize>>,
    pub body: Values,
    local: Vectors,
    local_rate: Vectors,
    pub size: Values,
    pub arm: Vectors,
    pub position: Positions,
    pub velocity: Vectors,
    pub volume: Values,
    /// For markers, the size of the cell that each is in.
    pub depth: Values,
    /// A momentum at each point, for [`Self::sum`].
    pub momentum: Vectors,
    /// Scratch space.
    pub scratch: Vectors,
    pub spare: Vectors,
    passes: Vec<Pass>,
    /// The six sums of each body, which go to the host in one copy.
    sums: Array,
}

/// One level of a tree of sums, whose last level has one sum for each body. The order of the terms never
/// changes.
struct Pass {
    first: Values,
    count: Values,
    linear: Vectors,
    angular: Vectors,
}

impl Cloud {
    /// `bodies` yields each body's points: the position in the body's own axes, and the volume.
    pub fn new(block: &Block, bodies: impl Iterator<Item = Vec<(Vector, f64)>>) -> Result<Self> {
        let (mut ranges, mut body, mut local, mut size) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (index, points) in bodies.enumerate() {
            ranges.push(body.len()..body.len() + points.len());
            if body.len() + points.len() > MOST_POINTS {
                let fault = format!("the bodies need more than {MOST_POINTS} points on or in them");
                return Err(Error::Case(fault));
            }
            for (point, volume) in points {
                body.push(index as f64);
                local.push(point.into());
                size.push(volume);
            }
        }
        let zeros = |count: usize| block.vectors(&vec![[0.0; 3]; count]);
        let (mut passes, mut terms) = (Vec::new(), ranges.clone());
        while passes.is_empty() || terms.iter().any(|range| range.len() > 1) {
            let (mut first, mut count) = (Vec::new(), Vec::new());
            for range in &mut terms {
                let before = first.len();
                for start in (range.start..range.end.max(range.start + 1)).step_by(RUN) {
                    first.push(start as f64);
                    count.push(RUN.min(range.end - start) as f64);
                }
                *range = before..first.len();
            }
            passes.push(Pass {
                linear: zeros(first.len())?,
                angular: zeros(first.len())?,
                first: block.values(&first)?,
                count: block.values(&count)?,
            });
        }
        let list = || zeros(body.len());
        Ok(Self {
            block: block.clone(),
            body: block.values(&body)?,
            local: block.vectors(&local)?,
            local_rate: list()?,
            size: block.values(&size)?,
            arm: list()?,
            position: Positions::new(list()?),
            depth: block.values(&vec![0.0; size.len()])?,
            velocity: list()?,
            volume: block.values(&size)?,
            momentum: list()?,
            scratch: list()?,
            spare: list()?,
            sums: block.array([ranges.len(), 6, 1])?,
            ranges,
            passes,
        })
    }

    /// The range of all points.
    pub fn all(&self) -> Range<usize> {
        0..self.ranges.last().map_or(0, |last| last.end)
    }

    pub fn is_empty(&self) -> bool {
        self.all().is_empty()
    }

    /// Sets the position and the deformation velocity of one body's points, in the body's own axes.
    pub fn reshape(&mut self, body: usize, point: impl Fn(usize) -> (Vector, Vector)) -> Result<()> {
        let range = &self.ranges[body];
        for a in 0..self.block.grid().dims() {
            self.local.view_mut(a).slice(0, range.clone()).fill(|[n, ..]| point(n).0[a])?;
            self.local_rate.view_mut(a).slice(0, range.clone()).fill(|[n, ..]| point(n).1[a])?;
        }
        Ok(())
    }

    /// Sets the volumes of one body's points.
    pub fn resize(&mut self, body: usize, size: impl Fn(usize) -> f64) -> Result<()> {
        Ok(self.size.view_mut().slice(0, self.ranges[body].clone()).fill(|[n, ..]| size(n))?)
    }

    /// Moves the points to the bodies' `frames`. Markers come with the `nominal` size of their cells, and their volumes follow
    /// the true size. Other points are for linear interpolation.
    pub fn place(
        &mut self,
        frames: &Array,
        subdomains: &mut Subdomains,
        nominal: Option<&Values>,
    ) -> Result<()> {
        let Self { block, body, local, local_rate, size, arm, position, velocity, volume, depth, .. } = self;
        let was_mapped = position.is_mapped();
        place_markers(
            block,
            Lookup(frames.view()),
            body,
            local,
            local_rate,
            size,
            arm,
            &mut position.given,
            velocity,
            volume,
        )?;
        let Some(nominal) = nominal else { return subdomains.map(position, true, depth) };
        if subdomains.is_mapped || was_mapped {
            scale_into(block, depth.view_mut(), nominal.view(), 1.0)?;
            subdomains.map(position, false, depth)?;
            deepen_markers(block, nominal, depth, volume)?;
        }
        Ok(())
    }

    /// [`Self::sum`] and [`Self::read_sums`] for another `list` than `momentum`, which is then zeroed.
    pub fn sum_list(&mut self, list: &mut Vectors, sums: &mut [Screw]) -> Result<()> {
        std::mem::swap(list, &mut self.momentum);
        let summed = self.sum();
        std::mem::swap(list, &mut self.momentum);
        summed?;
        // Before the wait, so that a GPU merges these copies with those of the sum.
        (0..self.block.grid().dims())
            .try_for_each(|a| scale_into(&self.block, list.view_mut(a), self.size.view(), 0.0))?;
        self.read_sums(sums)
    }

    /// A list of zeros with an entry for each point.
    pub fn zeros(&self) -> Result<Vectors> {
        Ok(self.block.vectors(&vec![[0.0; 3]; self.all().len()])?)
    }

    /// A list with the `value` that each body has at each of its points.
    pub fn list(&self, value: impl Fn(usize, usize) -> f64) -> Result<Values> {
        let of_body = self
            .ranges
            .iter()
            .enumerate()
            .map(|(body, range)| (0..range.len()).map(move |point| (body, point)));
        Ok(self.block.values(&Vec::from_iter(of_body.flatten().map(|(body, point)| value(body, point))))?)
    }

    /// Finds (Σ momentum, Σ arm × momentum) over each body's points, for [`Self::read_sums`].
    pub fn sum(&mut self) -> Result<()> {
        let Self { block, arm, momentum, scratch, passes, sums, .. } = self;
        take_moments(block, arm, momentum, scratch)?;
        let (dims, mut terms) = (block.grid().dims(), [&*momentum, &*scratch]);
        for Pass { first, count, linear, angular } in passes {
            let [[a, b, c], [d, e, f]] = terms.map(|terms| [0, 1, dims - 1].map(|a| Lookup(terms.view(a))));
            sum_runs(block, a, b, c, d, e, f, first, count, linear, angular)?;
            terms = [linear, angular];
        }
        for (terms, entries) in terms.into_iter().zip([0..dims, if dims == 2 { 5..6 } else { 3..6 }]) {
            for (a, entry) in entries.enumerate() {
                scale_into(block, sums.view_mut().slice(1, entry..entry + 1), terms.view(a), 1.0)?;
            }
        }
        Ok(())
    }

    /// Waits for the sums, and sets each body's entry.
    pub fn read_sums(&self, sums: &mut [Screw]) -> Result<()> {
        Ok(self.sums.view().for_each(|[body, entry, _], sum| sums[body][entry] = sum)?)
    }
}
