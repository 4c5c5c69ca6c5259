//! The XDMF text that tells a viewer what the snapshots hold.
//!
//! It is derived from the HDF5 files alone, so a resumed run rebuilds it from those that are left.

use hdf5::{Dataset, File, Group};

use super::h5;
use super::markup::escape;
use super::mesh::{AXES, Mesh};
use super::scales::is_scale;

/// The group of a snapshot's cell-centred fields.
pub(super) const CELLS: &str = "cells";
/// The group of a snapshot's point clouds, which are numbered from zero.
pub(super) const CLOUDS: &str = "bodies";
/// Where a cloud's points are; its other datasets are values at them.
pub(super) const POINTS: &str = "points";

/// What a viewer calls the grid of a single box. Users' scripts select it by this name.
const BOX: &str = "fluid";

/// The document is this, the text of each [`snapshot`] in order of time, and [`TAIL`].
pub(super) const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Xdmf Version="2.0">
<Domain>
<Grid Name="series" GridType="Collection" CollectionType="Temporal">
"#;
pub(super) const TAIL: &str = "</Grid>\n</Domain>\n</Xdmf>\n";

/// Describes the snapshot in `file`, which the document reaches by the relative path `link`.
pub(super) fn snapshot(file: &File, link: &str) -> hdf5::Result<String> {
    let time = format!("  <Time Value=\"{:?}\"/>\n", h5::attribute::<f64>(file, "time")?);
    let meshes = Mesh::read_all(file).map_err(|name| format!("it has no readable `{name}`"))?;
    let clouds = (0..).map(|number| format!("{CLOUDS}/{number}"));
    let mut clouds = clouds.take_while(|name| file.link_exists(name)).peekable();
    // A box with no clouds is written as a plain rectilinear grid, which more of a viewer's filters accept
    // than a collection.
    if let ([mesh @ Mesh { name: None, .. }], None) = (&meshes[..], clouds.peek()) {
        return Ok(grid(BOX, &(time + &cells(file, mesh, link)?)));
    }
    let mut text =
        format!("<Grid Name=\"snapshot\" GridType=\"Collection\" CollectionType=\"Spatial\">\n{time}");
    for mesh in &meshes {
        text += &grid(mesh.name.as_deref().unwrap_or(BOX), &cells(file, mesh, link)?);
    }
    for name in clouds {
        text += &cloud(&file.group(&name)?, link)?;
    }
    Ok(text + "</Grid>\n")
}

fn grid(name: &str, contents: &str) -> String {
    format!("<Grid Name=\"{}\" GridType=\"Uniform\">\n{contents}</Grid>\n", escape(name))
}

fn cells(file: &File, mesh: &Mesh, link: &str) -> hdf5::Result<String> {
    let (rank, cells) = (mesh.faces.len(), mesh.place(CELLS));
    let faces =
        AXES[..rank].iter().map(|axis| file.dataset(&mesh.place(axis))).collect::<hdf5::Result<Vec<_>>>()?;
    // Extents go slowest axis first, but coordinates go x first.
    let extents = dimensions(faces.iter().rev().map(|faces| faces.size()));
    let mut text = format!("  <Topology TopologyType=\"{rank}DRectMesh\" Dimensions=\"{extents}\"/>\n");
    text += &format!("  <Geometry GeometryType=\"{}\">\n", ["VX", "VY", "VZ"][..rank].concat());
    for faces in &faces {
        text += &data_item(faces, link)?;
    }
    text += "  </Geometry>\n";

    let names = if file.link_exists(&cells) { file.group(&cells)?.member_names()? } else { Vec::new() };
    for name in names {
        let values = file.dataset(&format!("{cells}/{name}"))?;
        if !is_scale(&values)? {
            text += &attribute(&name, &values, rank, "Cell", link)?;
        }
    }
    Ok(text)
}

fn cloud(cloud: &Group, link: &str) -> hdf5::Result<String> {
    let points = cloud.dataset(POINTS)?;
    let count = points.size() / 3;
    let mut text = format!(
        "  <Topology TopologyType=\"Polyvertex\" NumberOfElements=\"{count}\" NodesPerElement=\"1\"/>\n"
    );
    text += &format!("  <Geometry GeometryType=\"XYZ\">\n{}  </Geometry>\n", data_item(&points, link)?);
    for name in cloud.member_names()?.iter().filter(|name| *name != POINTS) {
        text += &attribute(name, &cloud.dataset(name)?, 1, "Node", link)?;
    }
    Ok(grid(&h5::text(&points, "name")?, &text))
}

/// The `<Attribute>` element for `values` on a grid with `rank` axes.
fn attribute(name: &str, values: &Dataset, rank: usize, centre: &str, link: &str) -> hdf5::Result<String> {
    let (name, kind) = (escape(name), if values.ndim() > rank { "Vector" } else { "Scalar" });
    let data = data_item(values, link)?;
    Ok(format!(
        "  <Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"{centre}\">\n{data}  </Attribute>\n"
    ))
}

fn data_item(dataset: &Dataset, link: &str) -> hdf5::Result<String> {
    let (extents, bytes) = (dimensions(dataset.shape().into_iter()), dataset.dtype()?.size());
    let layout = format!("Dimensions=\"{extents}\" NumberType=\"Float\" Precision=\"{bytes}\"");
    Ok(format!("    <DataItem {layout} Format=\"HDF\">{link}:{}</DataItem>\n", escape(&dataset.name())))
}

fn dimensions(extents: impl Iterator<Item = usize>) -> String {
    extents.map(|extent| extent.to_string()).collect::<Vec<_>>().join(" ")
}
