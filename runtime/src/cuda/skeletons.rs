//! Compiling and launching the kernels that are not declared in the language.

use std::collections::hash_map::Entry;

use halocline_codegen::emit::cuda::Skeleton;

use super::{Cuda, Params, State};
use crate::{Precision, Result};

/// The size of a skeleton's launch.
pub struct Shape {
    pub blocks: usize,
    /// The threads of a block along x and y.
    pub block: [usize; 2],
    /// The bytes of dynamic shared memory.
    pub shared: usize,
}

impl Shape {
    /// So many blocks, with the skeleton's own threads.
    pub fn plain(skeleton: Skeleton, blocks: usize) -> Self {
        Self { blocks, block: [skeleton.threads(), 1], shared: 0 }
    }
}

impl Cuda {
    /// # Safety
    /// `params` must be those of the skeleton's source, and `shape` must suit them.
    pub unsafe fn launch_skeleton(
        &self,
        state: &mut State,
        skeleton: Skeleton,
        precision: Precision,
        Shape { blocks, block: [x, y], shared }: Shape,
        params: &Params,
    ) -> Result<()> {
        let (key, name, driver) = ((skeleton, precision), skeleton.name(), state.stream.driver()?);
        if let Entry::Vacant(vacant) = state.skeletons.entry(key) {
            let source = skeleton.source();
            let compiled = self.compile(name, &source, precision, None)?;
            let loaded = driver.load(&compiled, name, &source)?;
            driver.allow_dynamic_shared(
                loaded.handle,
                self.properties.card.shared_ceiling - loaded.static_shared,
            )?;
            vacant.insert(loaded.handle);
        }
        let (function, block) = (state.skeletons[&key], [x as u32, y as u32, 1]);
        // SAFETY: passed on to the caller.
        params.with(|params| unsafe { driver.launch(function, [blocks as u32, 1], block, shared, params) })
    }
}
