//! Writes a fixed batch of random kernels, which go through the macro and so through the CPU emitter.

#[path = "src/random/mod.rs"]
mod random;

const SEEDS: std::ops::Range<u64> = 1000..1012;

fn main() -> std::io::Result<()> {
    let items = SEEDS.map(random::kernel).chain(random::helpers());
    let declarations: String = items.map(|item| random::source(&item)).collect();
    let kernels: String = SEEDS.map(|seed| format!("&random_{seed}::KERNEL, ")).collect();
    let file = format!(
        "halocline::stencil! {{\n{declarations}}}\n\n/// The batch.\npub static KERNELS: &[&halocline::runtime::Kernel] = &[{kernels}];\n"
    );
    println!("cargo::rerun-if-changed=src/random");
    std::fs::write(
        std::path::Path::new(&std::env::var_os("OUT_DIR").expect("cargo sets it")).join("batch.rs"),
        file,
    )
}
