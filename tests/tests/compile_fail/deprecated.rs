// Each use of a deprecated name is reported once, at its token. The declarations are not.
#![deny(deprecated)]

use halocline::runtime::{Block, Cells};

mod library {
    halocline::stencil! {
        pub op doubled(f) = 2 * f;
        #[deprecated(since = "0.2.0", note = "use `doubled`")]
        pub use doubled as twice;

        #[deprecated]
        pub const HALF = 1/2;

        #[deprecated]
        #[width(2)]
        pub delta hat(r) = 1 - r;

        #[deprecated]
        pub kernel clear(f: &mut Cells) { f = 0; }

        #[deprecated]
        pub kernel apply<change>(f: &mut Cells) { f = change(f); }

        #[deprecated]
        pub kernel double = apply<twice>;
    }
}

halocline::stencil! {
    use library::{HALF, apply, doubled, hat, twice};

    kernel double_again = apply<doubled>;
}

mod of_a_kernel {
    halocline::stencil! {
        pub kernel clear(f: &mut Cells) { f = 0; }
        pub use clear as zero;
    }
}

mod of_a_path {
    halocline::stencil! {
        pub use crate::library::doubled as twice;
    }
}

fn main() {
    let _ = (library::twice(), library::clear::KERNEL.halo());
    let _ = |block: &Block, f: &mut Cells| library::clear(block, f);
    let _ = |block: &Block, f: &mut Cells| library::apply(block, library::double, f);
}
