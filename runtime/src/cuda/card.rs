//! The figures of a GPU that decide how fast a kernel runs on it.

/// A GPU, by its nominal figures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Card {
    /// 80 for `sm_80`.
    pub architecture: u32,
    /// Its multiprocessors.
    pub multiprocessors: usize,
    /// Their clock.
    pub gigahertz: f64,
    /// The peak bandwidth of its memory.
    pub gigabytes_a_second: f64,
    /// The size of its L2 cache.
    pub l2_bytes: usize,
    /// The most shared memory that a thread block can have.
    pub shared_ceiling: usize,
}

/// For each architecture, a well-known card: its multiprocessors, GHz, GB/s and MiB of L2 cache.
const TYPICAL: [(u32, &str, usize, f64, f64, usize); 8] = [
    (70, "V100", 80, 1.53, 900.0, 6),
    (75, "T4", 40, 1.59, 320.0, 4),
    (80, "A100", 108, 1.41, 1555.0, 40),
    (86, "RTX 3090", 82, 1.70, 936.0, 6),
    (89, "RTX 4090", 128, 2.52, 1008.0, 72),
    (90, "H100", 132, 1.98, 3350.0, 50),
    (100, "B200", 148, 1.97, 8000.0, 126),
    (120, "RTX 5090", 170, 2.41, 1792.0, 96),
];

impl Card {
    fn row(architecture: u32) -> (u32, &'static str, usize, f64, f64, usize) {
        *TYPICAL.iter().rfind(|it| it.0 <= architecture).unwrap_or(&TYPICAL[0])
    }

    /// A well-known card of this architecture, or else of the nearest older one.
    pub fn typical(architecture: u32) -> Self {
        let (_, _, multiprocessors, gigahertz, gigabytes_a_second, mebibytes) = Self::row(architecture);
        let known = halocline_sim::Architecture::all().filter(|it| it.version() <= architecture).last();
        let shared_ceiling = known.map_or(48 << 10, |it| it.shared_ceiling());
        Self {
            architecture,
            multiprocessors,
            gigahertz,
            gigabytes_a_second,
            l2_bytes: mebibytes << 20,
            shared_ceiling,
        }
    }

    /// The name of the card that [`Card::typical`] gives.
    pub fn typical_name(architecture: u32) -> &'static str {
        Self::row(architecture).1
    }

    /// The fused multiply-adds of a multiprocessor in one cycle, on numbers of so many `bytes`.
    pub fn lanes(&self, bytes: usize) -> f64 {
        let [single, double] = match self.architecture {
            ..=72 | 80 => [64.0, 32.0],
            75 => [64.0, 2.0],
            90 | 100 => [128.0, 64.0],
            _ => [128.0, 2.0],
        };
        if bytes == 4 { single } else { double }
    }
}
