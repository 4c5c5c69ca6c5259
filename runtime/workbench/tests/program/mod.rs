//! Runs `verify` on the kernels of a test, as a program with its own output and exit status.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use clap::Parser;
use halocline_runtime::registry;
use halocline_workbench::commands::verify;
use halocline_workbench::console::Failure;
use tempfile::TempDir;

#[derive(Parser)]
struct Cli {
    #[command(flatten)]
    options: verify::Options,
}

#[test]
#[ignore = "the other tests start it"]
fn main() {
    let Ok(words) = std::env::var("WORDS") else { return };
    let own = registry::kernels().into_iter().filter(|it| !registry::is_stock(it.crate_name()));
    let kernels = Vec::from_iter(own.map(|it| it.item));
    let outcome = verify::verify(&Cli::parse_from(words.split_whitespace()).options, &kernels, None);
    let Failure(status, message) = outcome.err().unwrap_or(Failure(0, String::new()));
    eprint!("{message}");
    std::process::exit(status.into());
}

/// A working folder.
pub struct Lab(TempDir);

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn edit(&self, file: &str, from: &str, to: &str) {
        let text = self.read(file);
        assert!(text.contains(from), "`{from}` is not in:\n{text}");
        fs::write(self.path(file), text.replace(from, to)).unwrap();
    }

    /// One of this program's ignored tests, to run in the folder.
    pub fn command(&self, test: &str) -> Command {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([test, "--exact", "--ignored", "--nocapture", "--quiet"]).current_dir(&self.0);
        command.env_remove("HALOCLINE_UPDATE_BASELINES");
        command
    }

    /// Runs `verify`, checks its status and that it says each of `phrases`, and gives its standard output.
    #[track_caller]
    pub fn verify(&self, words: &str, status: i32, phrases: &[&str]) -> String {
        let done = self.command("program::main").env("WORDS", format!("verify {words}")).output().unwrap();
        let out = String::from_utf8(done.stdout).unwrap().replace("\nrunning 1 test\n", "");
        let all = format!("{out}{}", String::from_utf8_lossy(&done.stderr));
        assert_eq!(done.status.code(), Some(status), "verify {words}:\n{all}");
        for phrase in phrases {
            assert!(all.contains(phrase), "verify {words} does not say \"{phrase}\":\n{all}");
        }
        out
    }
}
