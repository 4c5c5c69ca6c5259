//! The state of a flow, to and from a checkpoint, exactly.

use halocline_runtime::{AXES, Precision};

use super::{Flow, Lattice, Method, Moment, Primitive, Quantity};
use crate::output::{Checkpoint, CheckpointWriter, Folder, Mesh, Portion, Provenance};
use crate::{Error, Result};

/// The length of the last step, which tells whether a snapshot was due after it.
const LAST_STEP: &str = "restart/last_step";
const MEANS_FROM: &str = "means_from";
const MEANS_SPAN: &str = "means_span";

fn mean_name(name: &str, moment: Moment) -> String {
    format!("means/{}{name}", if let Moment::Scalar(_) = moment { "scalars/" } else { "" })
}

impl Flow {
    pub(crate) fn meshes(&self) -> Vec<Mesh> {
        let domain = self.blocks().whole();
        let faces = |block: usize| domain.grids()[block].axes().iter().map(|axis| axis.faces()).collect();
        (0..domain.grids().len())
            .map(|block| Mesh { name: domain.name(block).map(String::from), faces: faces(block) })
            .collect()
    }

    /// What each of this rank's blocks is of those.
    pub(crate) fn portions(&self) -> Vec<Portion> {
        let (meshes, blocks) = (self.meshes(), self.blocks());
        let portion = |index: usize| {
            let piece = blocks.domain().piece(index);
            Portion::new(&meshes[piece.block], piece.start, blocks[index].grid().shape())
        };
        (0..blocks.len()).map(portion).collect()
    }

    pub(crate) fn is_single(&self) -> bool {
        self.block().precision() == Precision::F32
    }

    /// Replaces the checkpoint in `folder`, which the first rank alone has.
    pub(crate) fn save(&mut self, folder: Option<&Folder>, provenance: &Provenance) -> Result<()> {
        let (portions, ranks) = (self.portions(), self.ranks().clone());
        let mut file = match folder {
            Some(folder) => CheckpointWriter::create(
                folder,
                provenance,
                &self.meshes(),
                self.time(),
                self.steps(),
                self.is_single(),
            )?,
            None => CheckpointWriter::posting(&ranks),
        };
        for (index, portion) in portions.iter().enumerate() {
            file.store(portion, "p", self.derive(index, Quantity::Of(Primitive::Pressure))?)?;
        }
        match &mut self.method {
            Method::Projection(projection) => projection.save(&self.scene, &portions, &mut file),
            Method::Lattice(lattice) => lattice.save(&self.scene, &portions, &mut file),
        }?;
        self.scene.bodies.save(&mut file)?;
        file.number(LAST_STEP, self.scene.clock.dt)?;
        self.scene.clock.save(&mut file)?;
        if let Some(means) = self.means.as_ref().filter(|means| means.span > 0.0) {
            file.number(MEANS_FROM, means.from)?;
            file.number(MEANS_SPAN, means.span)?;
            for (portion, part) in portions.iter().zip(&means.parts) {
                means.kept.iter().try_for_each(|(name, moment)| {
                    file.store(portion, &mean_name(name, *moment), part[*moment].view())
                })?;
            }
        }
        Ok(file.finish(&ranks)?)
    }

    /// Takes up the state in a checkpoint of the same grid and method.
    pub(super) fn restore(&mut self, file: &Checkpoint) -> Result<()> {
        let (portions, refuse) =
            (self.portions(), |what: String| Error::Case(format!("cannot resume: {what}")));
        check_meshes(&self.meshes(), &file.meshes).map_err(refuse)?;
        let [ours, stored] = [self.lattice().is_some(), Lattice::wrote(file)]
            .map(|is_lattice| if is_lattice { "lattice-boltzmann" } else { "projection" });
        if ours != stored {
            return Err(refuse(format!(
                "scheme.method is \"{ours}\" in the case, but \"{stored}\" in the checkpoint"
            )));
        }
        if let Some(means) = &mut self.means {
            // Means that are to start later, or that lack a scalar, start afresh.
            let is_whole = means
                .kept
                .iter()
                .all(|(name, moment)| file.has(&portions[0].place(&mean_name(name, *moment))));
            if is_whole && means.from <= file.number(MEANS_FROM)? {
                (means.from, means.span) = (file.number(MEANS_FROM)?, file.number(MEANS_SPAN)?);
                for (portion, part) in portions.iter().zip(&mut means.parts) {
                    means.kept.iter().try_for_each(|(name, moment)| {
                        file.load(portion, &mean_name(name, *moment), part[*moment].view_mut())
                    })?;
                }
            } else {
                means.from = means.from.max(file.time);
            }
        }
        let scene = &mut self.scene;
        (scene.clock.time, scene.clock.step) = (file.time, file.step);
        if file.has(LAST_STEP) {
            scene.clock.dt = file.number(LAST_STEP)?;
        }
        scene.clock.restore(file)?;
        scene.bodies.start(file.time, Some(file))?;
        scene.boundary.follow(&scene.bodies, true)?;
        scene.boundary.prescribe(file.time, true)?;
        match &mut self.method {
            Method::Projection(projection) => projection.restore(scene, &portions, file),
            Method::Lattice(lattice) => lattice.restore(scene, &portions, file),
        }?;
        scene.bodies.recall(file)
    }
}

/// Says how the grids differ, if they do.
fn check_meshes(ours: &[Mesh], stored: &[Mesh]) -> std::result::Result<(), String> {
    let names = |meshes: &[Mesh]| {
        let mut names: Vec<String> = meshes.iter().filter_map(|mesh| mesh.name.clone()).collect();
        names.sort();
        if names.is_empty() { "a single box".into() } else { format!("the blocks {}", names.join(", ")) }
    };
    if names(ours) != names(stored) {
        return Err(format!("the case has {}, but the checkpoint has {}", names(ours), names(stored)));
    }
    // In full, since the last digits may be all that differs.
    let describe =
        |faces: &[f64]| format!("{} cells from {} to {}", faces.len() - 1, faces[0], faces[faces.len() - 1]);
    for (ours, stored) in
        ours.iter().flat_map(|ours| stored.iter().filter(|it| it.name == ours.name).map(move |it| (ours, it)))
    {
        if ours.faces.len() != stored.faces.len() {
            return Err(format!(
                "the case is {}-D, but the checkpoint is {}-D",
                ours.faces.len(),
                stored.faces.len()
            ));
        }
        let block = ours.name.as_ref().map(|name| format!(" of block {name}")).unwrap_or_default();
        for ((ours, stored), axis) in ours.faces.iter().zip(&stored.faces).zip(AXES) {
            let slack =
                1e-6 * ours.array_windows().map(|[low, high]| high - low).fold(f64::INFINITY, f64::min);
            if ours.len() != stored.len()
                || [0, ours.len() - 1].into_iter().any(|end| (ours[end] - stored[end]).abs() > slack)
            {
                return Err(format!(
                    "{axis}{block} has {} in the case, but {} in the checkpoint",
                    describe(ours),
                    describe(stored)
                ));
            }
            if let Some((ours, stored)) = ours.iter().zip(stored).find(|(a, b)| (*a - *b).abs() > slack) {
                return Err(format!(
                    "{axis}{block} is stretched differently: a face is at {ours} in the case, but at {stored} in the checkpoint"
                ));
            }
        }
    }
    Ok(())
}
