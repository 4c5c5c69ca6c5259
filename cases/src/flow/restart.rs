//! The state of a flow, to and from a checkpoint, exactly.

use halocline_runtime::{AXES, Precision};

use super::{Flow, Lattice, Method, Moment, Primitive, Quantity};
use crate::error::brief;
use crate::output::{Checkpoint, CheckpointWriter, Folder, Mesh};
use crate::{Error, Result};

const MEANS_FROM: &str = "means_from";
const MEANS_SPAN: &str = "means_span";

fn mean_name(mesh: &Mesh, name: &str, moment: Moment) -> String {
    mesh.place(&format!("means/{}{name}", if let Moment::Scalar(_) = moment { "scalars/" } else { "" }))
}

impl Flow {
    pub(crate) fn meshes(&self) -> Vec<Mesh> {
        let domain = self.blocks().domain();
        let faces = |block: usize| domain.grids()[block].axes().iter().map(|axis| axis.faces()).collect();
        (0..self.blocks().len())
            .map(|block| Mesh { name: domain.name(block).map(String::from), faces: faces(block) })
            .collect()
    }

    pub(crate) fn is_single(&self) -> bool {
        self.block().precision() == Precision::F32
    }

    /// Replaces the checkpoint in `folder`.
    pub(crate) fn save(&mut self, folder: &Folder) -> Result<()> {
        let meshes = self.meshes();
        let mut file =
            CheckpointWriter::create(folder, &meshes, self.time(), self.steps(), self.is_single())?;
        for (index, mesh) in meshes.iter().enumerate() {
            file.store(&mesh.place("p"), self.derive(index, Quantity::Of(Primitive::Pressure))?)?;
        }
        match &mut self.method {
            Method::Projection(projection) => projection.save(&self.scene, &meshes, &mut file),
            Method::Lattice(lattice) => lattice.save(&self.scene, &meshes, &mut file),
        }?;
        self.scene.bodies.save(&mut file)?;
        if let Some(means) = self.means.as_ref().filter(|means| means.span > 0.0) {
            file.number(MEANS_FROM, means.from)?;
            file.number(MEANS_SPAN, means.span)?;
            for (mesh, part) in meshes.iter().zip(&means.parts) {
                means.kept.iter().try_for_each(|(name, moment)| {
                    file.store(&mean_name(mesh, name, *moment), part[*moment].view())
                })?;
            }
        }
        Ok(file.finish()?)
    }

    /// Takes up the state in a checkpoint of the same grid and method.
    pub(super) fn restore(&mut self, file: &Checkpoint) -> Result<()> {
        let (meshes, refuse) = (self.meshes(), |what: String| Error::Case(format!("cannot resume: {what}")));
        check_meshes(&meshes, &file.meshes).map_err(refuse)?;
        let [ours, stored] = [self.lattice().is_some(), Lattice::wrote(file)]
            .map(|is_lattice| if is_lattice { "lattice-boltzmann" } else { "projection" });
        if ours != stored {
            return Err(refuse(format!(
                "scheme.method is \"{ours}\" in the case, but \"{stored}\" in the checkpoint"
            )));
        }
        if let Some(means) = &mut self.means {
            // Means that are to start later, or that lack a scalar, start afresh.
            let is_whole =
                means.kept.iter().all(|(name, moment)| file.has(&mean_name(&meshes[0], name, *moment)));
            if is_whole && means.from <= file.number(MEANS_FROM)? {
                (means.from, means.span) = (file.number(MEANS_FROM)?, file.number(MEANS_SPAN)?);
                for (mesh, part) in meshes.iter().zip(&mut means.parts) {
                    means.kept.iter().try_for_each(|(name, moment)| {
                        file.load(&mean_name(mesh, name, *moment), part[*moment].view_mut())
                    })?;
                }
            } else {
                means.from = means.from.max(file.time);
            }
        }
        let scene = &mut self.scene;
        (scene.clock.time, scene.clock.step) = (file.time, file.step);
        scene.boundary.prescribe(file.time, true)?;
        scene.bodies.start(file.time, Some(file))?;
        match &mut self.method {
            Method::Projection(projection) => projection.restore(scene, &meshes, file),
            Method::Lattice(lattice) => lattice.restore(scene, &meshes, file),
        }?;
        scene.bodies.recall_inside(file)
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
    let describe = |faces: &[f64]| {
        format!("{} cells from {} to {}", faces.len() - 1, brief(faces[0]), brief(faces[faces.len() - 1]))
    };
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
