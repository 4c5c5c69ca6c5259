//! Halocline's command line, with your operators.

fn main() -> std::process::ExitCode {
    halocline::main(&operators::schemes())
}
