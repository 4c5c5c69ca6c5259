//! The commands `analyze`, `verify`, `tune` and `emit`, for your kernels.

// Naming the library links it, which makes its kernels known.
use operators as _;

fn main() -> std::process::ExitCode {
    halocline::main()
}
