//! `halocline completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Outcome, say};

pub fn completions(shell: Shell) -> Outcome {
    // A crate of one's own has this command line under its own name.
    let program = std::env::current_exe().unwrap_or_default();
    let (name, mut script) = (program.file_stem().unwrap_or("halocline".as_ref()), Vec::new());
    clap_complete::generate(shell, &mut Cli::command(), name.to_string_lossy(), &mut script);
    say(String::from_utf8_lossy(&script).trim_end())
}
