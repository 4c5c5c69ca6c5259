//! The built-in cases.

use halocline_driver::input::Gallery;

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../gallery/", $name, ".toml")))),*]
    };
}

const CASES: &[(&str, &str)] = embed![
    "sphere-demo",
    "sphere-inflow",
    "sphere-inflow-moving",
    "sphere-periodic",
    "sphere-periodic-moving",
    "taylor-green",
    "rayleigh-benard",
    "vortex-2d",
    "cavity-2d",
    "cavity-3d",
    "heated-cavity",
    "backward-step",
    "kovasznay",
    "square-cylinder",
    "t-junction",
    "l-duct",
    "square-obstacle",
    "turbulent-channel",
    "sphere-100",
    "sphere-200",
    "cylinder-100",
    "cylinder-start",
    "cylinder-oscillating",
    "cylinder-vibrating",
    "settling-sphere",
    "settling-sphere-slow",
    "suspension",
    "winged-seed",
    "ventricle",
    "cylinder-40",
    "cylinder-1000",
    "cylinder-surging",
    "sphere-100-sharp",
    "cylinder-oscillating-sharp",
    "cylinder-vibrating-4",
    "cylinder-vibrating-7",
    "wing",
    "flat-plate",
    "swimming-foil",
    "heated-cylinder",
    "heated-sphere",
    "ellipsoids",
    "trefoil",
    "cavity-lattice",
    "sphere-lattice",
    "propellers-1",
    "propellers-6",
    "propellers-18",
    "channel-les",
    "sod",
    "shu-osher",
    "riemann-2d",
    "isentropic-vortex",
    "dam-break",
    "spinodal",
];

pub const GALLERY: Gallery = Gallery {
    cases: CASES,
    files: &[
        ("gallery:trefoil.obj", include_bytes!("../gallery/trefoil.obj")),
        ("gallery:propeller.obj", include_bytes!("../gallery/propeller.obj")),
    ],
};
