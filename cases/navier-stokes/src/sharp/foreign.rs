//! Image points whose interpolation stencil lies partly in another subdomain. Every rank knows all such points. Each
//! subdomain interpolates from its own cells, and the parts are summed.

use halocline_bodies::{Mappings, Positions, Space};
use halocline_driver::Result;
use halocline_runtime::{Array, Block, Blocks, Cells, Side, Values, add_scaled};

use super::band::Band;
use crate::kernels::sharp::sample_probes;

/// The image points of the rows in one location.
pub struct Foreign {
    blocks: Blocks,
    probes: Positions,
    values: Values,
    /// For each probe, the undivided block of its row.
    wholes: Vec<usize>,
    /// For each probe, the sum of its weights. It is less than 1 beside a re-entrant edge.
    weights: Vec<f64>,
    /// For each of this rank's blocks.
    own: Vec<Own>,
}

struct Own {
    block: Block,
    whole: usize,
    /// The index of the block's first probe among all probes.
    first: usize,
    /// For each probe, its row and its coefficient in that row.
    rows: Vec<(usize, f64)>,
    /// Scratch space, with an entry for each row.
    terms: Array,
}

impl Foreign {
    /// Collects the probes from the rows of one `location` in each block's band. They have been mapped if there are `mappings`.
    pub fn new(
        blocks: &Blocks,
        space: &Space,
        bands: &[Band],
        location: usize,
        mappings: Option<&mut Mappings>,
    ) -> Result<Self> {
        let (mut entries, mut own) = (Vec::new(), Vec::new());
        for (index, band @ Band { whole, start, global_grid, .. }) in bands.iter().enumerate() {
            let (rows, first, lattice) = (&band.rows[location], entries.len(), global_grid.lattice());
            let goes_on = |axis, upper| {
                blocks
                    .domain()
                    .neighbour(Side { block: index, axis, upper })
                    .is_some_and(|next| next != index)
            };
            let may_leave = |place: [f64; 3]| {
                (0..space.dims()).any(|a| {
                    let cell = (place[a] + space.datum[a] - lattice.origin[a]) / lattice.spacing[a]
                        - start[a] as f64;
                    cell < 0.51 && goes_on(a, false)
                        || cell > rows.block.grid().shape()[a] as f64 - 0.51 && goes_on(a, true)
                        || !(0.0..rows.block.grid().shape()[a] as f64).contains(&cell)
                            && (goes_on(a, false) || goes_on(a, true))
                })
            };
            let (norms, ratios, mut listed) = (rows.norm.to_vec()?, rows.ratio.to_vec()?, Vec::new());
            let probes = rows.probe.given.to_vec()?.into_iter().zip(rows.probe.in_block(*whole).to_vec()?);
            for (row, ([x, y, z], _)) in
                probes.enumerate().filter(|(row, (_, place))| ratios[*row] != 0.0 && may_leave(*place))
            {
                entries.push([x, y, z, *whole as f64]);
                listed.push((row, norms[row] * ratios[row]));
            }
            own.push(Own {
                block: rows.block.clone(),
                whole: *whole,
                first,
                rows: listed,
                terms: rows.block.array([norms.len(), 1, 1])?,
            });
        }
        let (all, before) = blocks.ranks().concatenate(entries.as_flattened());
        let all = all.as_chunks::<4>().0;
        own.iter_mut().for_each(|own| own.first += before / 4);
        let mut foreign = Self {
            blocks: blocks.clone(),
            probes: Positions::new(
                blocks[0].vectors(&Vec::from_iter(all.iter().map(|&[x, y, z, _]| [x, y, z])))?,
            ),
            values: blocks[0].values(&vec![0.0; all.len()])?,
            wholes: all.iter().map(|entry| entry[3] as usize).collect(),
            weights: vec![1.0; all.len()],
            own,
        };
        if let Some(mappings) = mappings {
            foreign.probes.map(
                (space, &blocks[0]),
                mappings,
                bands.iter().map(|band| band.whole),
                &mut foreign.values,
            )?;
            if space.domain.edges().next().is_some() {
                foreign.weights = foreign.sample(bands.iter().map(|band| &band.owner), 1.0)?[0]
                    .iter()
                    .map(|it| it.max(0.01))
                    .collect();
            }
        }
        Ok(foreign)
    }

    /// For each probe, the sum over all subdomains of [`sample_probes()`] on their `fields`, and the part of the probe's own.
    fn sample<'a>(&mut self, fields: impl Iterator<Item = &'a Cells>, of_ones: f64) -> Result<[Vec<f64>; 2]> {
        let [mut sums, mut own_parts] = [(); 2].map(|()| vec![0.0; self.wholes.len()]);
        for (f, Own { block, whole, first, rows, .. }) in fields.zip(&self.own) {
            sample_probes(block, f, self.probes.in_block(*whole), &mut self.values, of_ones)?;
            self.values.view().for_each(|[n, ..], value| {
                sums[n] += if self.probes.is_mapped() || self.wholes[n] == *whole { value } else { 0.0 };
                own_parts[n] += if (*first..first + rows.len()).contains(&n) { value } else { 0.0 };
            })?;
        }
        self.blocks.ranks().sum(&mut sums);
        Ok([sums, own_parts])
    }

    /// Adds to each block's `defects` the contributions from the other subdomains' `fields`.
    pub fn complete<'a, 'b>(
        &mut self,
        fields: impl Iterator<Item = &'a Cells>,
        defects: impl Iterator<Item = &'b mut Values>,
    ) -> Result<()> {
        if self.wholes.is_empty() {
            return Ok(());
        }
        let [sums, own_parts] = self.sample(fields, 0.0)?;
        for (Own { first, rows, terms, .. }, defects) in
            self.own.iter_mut().zip(defects).filter(|(own, _)| !own.rows.is_empty())
        {
            let mut listed = rows.iter().zip(*first..).peekable();
            terms.view_mut().fill(|[row, ..]| {
                listed
                    .next_if(|(it, _)| it.0 == row)
                    .map_or(0.0, |(it, n)| it.1 * (sums[n] / self.weights[n] - own_parts[n]))
            })?;
            add_scaled(&self.blocks[0], defects.view_mut(), terms.view(), 1.0)?;
        }
        Ok(())
    }
}
