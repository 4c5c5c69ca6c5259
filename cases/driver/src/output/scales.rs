//! HDF5's dimension scales, which give each axis of a field its name and coordinates in xarray and netCDF.
//!
//! The attributes are those of the HDF5 Dimension Scale Specification. Writing them here spares a link to the high-level library.

use std::collections::BTreeMap;

use hdf5::types::{FixedAscii, VarLenArray};
use hdf5::{Attribute, Dataset, Dataspace, Datatype, H5Type, ObjectReference1};
use hdf5_sys::h5a::H5Acreate2;
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::h5t::{H5T_str_t, H5Tset_strpad};

use super::h5::{Draft, Purpose};
use super::mesh::{AXES, Mesh};

const CLASS: &str = "DIMENSION_SCALE";
/// The last dimension of a vector field.
const COMPONENT: &str = "component";

/// An axis of a field that uses a scale.
#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct User {
    dataset: ObjectReference1,
    dimension: i32,
}

pub(super) fn is_scale(dataset: &Dataset) -> hdf5::Result<bool> {
    Ok(dataset.attr_names()?.iter().any(|name| name == "CLASS"))
}

/// The library takes a dataset for a scale only if its class ends in a null, which no string type of the `hdf5` crate does.
fn set_class(scale: &Dataset) -> hdf5::Result<()> {
    type Class = FixedAscii<{ CLASS.len() + 1 }>;
    let (kind, space) = (Datatype::from_type::<Class>()?, Dataspace::try_new(())?);
    // SAFETY: the library's lock is held, all three objects are open, and `from_id` checks the new identifier and owns it.
    let attribute: Attribute = hdf5::sync::sync(|| unsafe {
        H5Tset_strpad(kind.id(), H5T_str_t::H5T_STR_NULLTERM);
        hdf5::from_id(H5Acreate2(
            scale.id(),
            c"CLASS".as_ptr(),
            kind.id(),
            space.id(),
            H5P_DEFAULT,
            H5P_DEFAULT,
        ))
    })?;
    attribute.write_scalar(&Class::from_ascii(CLASS).map_err(|error| error.to_string())?)
}

/// For each dimension of a `field` on a `mesh`: the path of its scale, and the coordinates. Empty if the field is not on cells or faces.
fn dimensions(mesh: &Mesh, field: &str, shape: &[usize], purpose: Purpose) -> Vec<(String, Vec<f64>)> {
    let group = field.rsplit_once('/').map_or("", |it| it.0);
    let along = |(a, &extent): (usize, &usize)| {
        let (faces, axis) = (&mesh.faces[a], AXES[a]);
        let centres = || faces.array_windows().map(|[low, high]| (low + high) / 2.0).collect();
        match (faces.len().checked_sub(extent)?, purpose) {
            (0, _) => Some((mesh.place(axis), faces.clone())),
            (1, Purpose::Snapshot) => Some((format!("{group}/{axis}"), centres())),
            (1, Purpose::Checkpoint) => Some((mesh.place(&format!("{axis}_centre")), centres())),
            _ => None,
        }
    };
    let Some((cells, components)) = shape.split_at_checked(mesh.faces.len()) else { return Vec::new() };
    let axes: Option<Vec<_>> = cells.iter().rev().enumerate().map(along).rev().collect();
    let component = components.first().map(|_| (format!("{group}/{COMPONENT}"), vec![0.0, 1.0, 2.0]));
    axes.map_or(Vec::new(), |axes| axes.into_iter().chain(component).collect())
}

/// Attaches scales to the `fields` of a file.
pub(super) fn attach(
    draft: &Draft,
    meshes: &[Mesh],
    fields: &[String],
    purpose: Purpose,
) -> hdf5::Result<()> {
    let (file, mut scales) = (&draft.file, BTreeMap::<String, Vec<User>>::new());
    for mesh in meshes {
        scales.extend(AXES[..mesh.faces.len()].iter().map(|axis| (mesh.place(axis), Vec::new())));
        let (own, restart) = (mesh.place(""), mesh.place("restart/"));
        for name in fields.iter().filter(|name| name.starts_with(&own) && !name.starts_with(&restart)) {
            let (field, mut references) = (file.dataset(name)?, Vec::new());
            for (dimension, (mut scale, coordinates)) in
                (0..).zip(dimensions(mesh, name, &field.shape(), purpose))
            {
                // A scalar may have the name of an axis.
                while fields.contains(&scale) {
                    scale.push('_');
                }
                if !scales.contains_key(&scale) {
                    draft.numbers(&scale, &[coordinates.len()], &coordinates)?;
                }
                references.push(VarLenArray::from_slice(&[file.reference::<ObjectReference1>(&scale)?]));
                scales.entry(scale).or_default().push(User { dataset: file.reference(name)?, dimension });
            }
            if !references.is_empty() {
                field.new_attr_builder().with_data(&references[..]).create("DIMENSION_LIST")?;
            }
        }
    }
    for (name, users) in scales {
        let scale = file.dataset(&name)?;
        set_class(&scale)?;
        if !users.is_empty() {
            scale.new_attr_builder().with_data(&users[..]).create("REFERENCE_LIST")?;
        }
    }
    Ok(())
}
