//! Computing the cell-centred quantities of snapshots and pictures.

use halocline_driver::Result;
use halocline_flow::case::Term;
use halocline_flow::derived::{Moment, Quantity};
use halocline_flow::kernels::statistics::covariance;
use halocline_runtime::View;

use super::{Flow, Method};

impl Flow {
    /// Each scalar, with its name.
    pub(crate) fn scalar_quantities(&self) -> Vec<(String, Quantity)> {
        self.scalars()
            .iter()
            .enumerate()
            .map(|(index, scalar)| (scalar.declared.name.clone(), Quantity::Scalar(index)))
            .collect()
    }

    /// Each output of the `terms`, with its name.
    pub(crate) fn term_quantities(terms: &[Term]) -> Vec<(String, Quantity)> {
        let of_term = |(n, term): (usize, &Term)| {
            term.declared
                .0
                .outputs
                .iter()
                .enumerate()
                .map(move |(output, &name)| (name.into(), Quantity::Output(n, output)))
        };
        terms.iter().enumerate().flat_map(of_term).collect()
    }

    /// Each running mean that has begun, with its name.
    pub(crate) fn mean_quantities(&self) -> Vec<(String, Quantity)> {
        let named = |(name, moment): &(String, Moment)| (moment.label(name), Quantity::Mean(*moment));
        self.means.iter().filter(|means| means.span > 0.0).flat_map(|means| &means.kept).map(named).collect()
    }

    /// The volume that passes through the surface of a body in unit time.
    pub(crate) fn flux_through(&mut self, body: usize) -> Result<f64> {
        if let Method::Projection(projection) = &self.method {
            return projection.flux_through(&mut self.scene.bodies, body);
        }
        self.update_macroscopic_fields()?;
        self.scene.bodies.flux(body, |index| self.method.state(index).velocity)
    }

    /// Fills the ghosts that vorticity and Q need. Every rank must call this; [`Self::derive`] then needs no
    /// communication.
    pub(crate) fn prepare_gradients(&mut self) -> Result<()> {
        let Method::Lattice(lattice) = &mut self.method else { return Ok(()) };
        lattice.prepare_gradients(&self.scene)
    }

    /// The values of `quantity` in block `index`, valid until the next call.
    pub(crate) fn derive(&mut self, index: usize, quantity: Quantity) -> Result<View<'_>> {
        let means = || &self.means.as_ref().expect("only means that are kept are asked for").parts[index];
        match (quantity, &mut self.method) {
            (Quantity::Of(quantity), Method::Projection(projection)) => {
                projection.derive(index, quantity, self.scene.density)
            }
            (Quantity::Of(quantity), Method::Lattice(lattice)) => {
                lattice.derive(&self.scene, index, quantity)
            }
            (Quantity::Scalar(scalar), method) => Ok(method.scalars()[scalar].values[index].view()),
            (Quantity::Output(term, output), Method::Projection(projection)) => {
                Ok(projection.output(index, term, output).view())
            }
            (Quantity::Output(..), Method::Lattice(_)) => unreachable!("a lattice takes no terms"),
            (Quantity::Mean(product @ Moment::Product(i, j)), method) => {
                let scratch = match method {
                    Method::Projection(projection) => &mut projection.parts[index].phi,
                    Method::Lattice(lattice) => lattice.scratch(index),
                };
                let [product, a, b] =
                    [product, Moment::Velocity(i), Moment::Velocity(j)].map(|moment| &means()[moment]);
                covariance(&self.scene.blocks[index], product, a, b, scratch)?;
                Ok(scratch.view())
            }
            (Quantity::Mean(moment), _) => Ok(means()[moment].view()),
        }
    }
}
