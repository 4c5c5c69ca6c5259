//! The built-in cases.

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../gallery/", $name, ".toml")))),*]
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
    "ellipsoids",
    "trefoil",
    "cavity-lattice",
    "sphere-lattice",
    "propellers-1",
    "propellers-6",
    "propellers-18",
];

/// The name of each case and its summary, which is the comment on its first line.
pub fn list() -> Vec<(&'static str, &'static str)> {
    let summary = |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches('#').trim();
    CASES.iter().map(|&(name, text)| (name, summary(text))).collect()
}

/// The case file called `name`.
pub fn text(name: &str) -> Option<&'static str> {
    CASES.iter().find(|&&(known, _)| known == name).map(|&(_, text)| text)
}

/// The geometry file that a case names as `gallery:NAME`.
pub(super) fn file(path: &str) -> Option<&'static [u8]> {
    match path {
        "gallery:trefoil.obj" => Some(include_bytes!("../../gallery/trefoil.obj")),
        "gallery:propeller.obj" => Some(include_bytes!("../../gallery/propeller.obj")),
        _ => None,
    }
}
