//! Where the fields of a checkpoint or a snapshot go. The first rank writes the file: its own slabs, and then
//! those that the other ranks send, rank by rank.

use halocline_runtime::Ranks;

use super::error::{Context, Result, check_finite};
use super::h5::Draft;
use super::slabs::{Extent, Slab, Slabs};

pub(super) enum Sink {
    File(Draft),
    Send(Ranks),
}

impl Sink {
    /// The file, on the rank that writes it.
    pub fn draft(&self) -> Option<&Draft> {
        if let Self::File(draft) = self { Some(draft) } else { None }
    }

    /// Stores a box of the array `name`, or of one `component` of its vectors.
    pub fn store(
        &mut self,
        name: &str,
        extent: &Extent,
        component: Option<usize>,
        values: &impl Slabs,
    ) -> Result<()> {
        self.draft().map_or(Ok(()), |draft| draft.check_length(name, &extent.shape, values))?;
        for (layers, part) in extent.slabs() {
            let (slab, values) =
                (Slab { name: name.into(), extent: part, component }, values.slab(&extent.shape, layers));
            check_finite(|| format!("the field `{name}`"), values.iter().flatten())?;
            match self {
                Self::File(draft) => {
                    values.and_then(|it| draft.write(&slab, it)).context("write", draft.path())?
                }
                Self::Send(ranks) => {
                    let values = values.context("read", name.as_ref())?;
                    ranks.send(0, &serde_json::to_vec(&slab).expect("it has only text for keys"));
                    ranks.send(0, &values);
                }
            }
        }
        Ok(())
    }

    /// Ends this rank's part. The first rank then writes the slabs of the others, and moves the file into
    /// place.
    pub fn finish(self, ranks: &Ranks) -> Result<()> {
        let Self::File(mut draft) = self else {
            ranks.send::<u8>(0, &[]);
            return Ok(());
        };
        for rank in 1..ranks.count() {
            while let Some(header) = Some(ranks.receive::<u8>(rank)).filter(|header| !header.is_empty()) {
                let slab = serde_json::from_slice(&header).expect("every rank runs this program");
                draft.write(&slab, ranks.receive(rank)).context("write", draft.path())?;
            }
        }
        draft.finish()
    }
}
