//! Signals at any moment, and the limit on wall time.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::resume::{ENDLESS, WAKE, assert_resumes_to_the_bit, workspace};
use crate::workspace::{Finished, Workspace, signal};

const SIGNALS: [(&str, i32); 3] = [("USR1", 138), ("TERM", 143), ("INT", 130)];

/// The processes of ours that are `child` or were started by it, once there are `count` and each has reached `main`.
fn await_listeners(child: &Child, count: usize) -> Vec<String> {
    let catches_usr1 = |id: &String| {
        let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
        let field =
            |name: &str| status.lines().find_map(|line| line.strip_prefix(name)).unwrap_or("0").trim();
        field("Name:") == "halocline"
            && [id, field("PPid:")].contains(&&child.id().to_string()[..])
            && u64::from_str_radix(field("SigCgt:"), 16).unwrap() >> 9 & 1 == 1
    };
    let started = Instant::now();
    loop {
        let ids =
            fs::read_dir("/proc").unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let listeners = Vec::from_iter(ids.filter(catches_usr1));
        if listeners.len() == count {
            return listeners;
        }
        assert!(started.elapsed() < Duration::from_secs(120), "no handlers were installed");
    }
}

/// Signals fifty runs on so many `ranks`, at any time up to twice the length of a set-up. Each goes on from the one before.
fn survives_fifty_signals(ranks: usize, command: impl Fn(&Workspace, &str) -> Command) {
    let (here, mut rng) = (workspace(), fastrand::Rng::with_seed(ranks as u64));
    let spawn =
        |words: &str| command(&here, words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let succeeds = |words: &str| {
        let done = Finished::from(spawn(words).wait_with_output().unwrap());
        assert_eq!(done.status, 0, "{}", done.err);
    };
    let mut trial = spawn(&format!("{WAKE} --out trial --set time.steps=0"));
    await_listeners(&trial, ranks);
    let started = Instant::now();
    here.await_change(&mut trial, "trial/state.h5", None);
    let set_up = started.elapsed();
    trial.wait_with_output().unwrap();

    let flag = || if here.path("parts/state.h5").exists() { "--resume" } else { "" };
    for round in 0..50 {
        let ((name, status), run) =
            (SIGNALS[round % 3], spawn(&format!("{WAKE} {ENDLESS} --out parts {}", flag())));
        let listeners = await_listeners(&run, ranks);
        std::thread::sleep(set_up.mul_f64(2.0 * rng.f64() * (round as f64 / 10.0).min(1.0)));
        // To all ranks, as a batch system does, or to one.
        let chosen = listeners[if rng.bool() { 0 } else { ranks - 1 }..].join(" ");
        assert!(
            Command::new("sh").args(["-c", &format!("kill -{name} {chosen}")]).status().unwrap().success()
        );
        let done = Finished::from(run.wait_with_output().unwrap());
        assert!(
            done.status == status && done.err.contains(&format!("interrupted by SIG{name}")),
            "{}",
            done.err
        );
    }
    let case = format!("{WAKE} --set time.steps={}", here.step("parts") + 4);
    succeeds(&format!("{case} --out parts --resume"));
    succeeds(&format!("{case} --out whole"));
    assert!(here.results("parts") == here.results("whole"));
}

#[test]
fn one_rank_survives_fifty_signals() {
    survives_fifty_signals(1, Workspace::command);
}

#[cfg(feature = "mpi")]
#[test]
fn two_ranks_survive_fifty_signals() {
    survives_fifty_signals(2, |here, words| {
        let mut command = crate::ranks::mpirun(here, 2, words);
        // Else it waits for seconds after each status that is not 0.
        command.env("OMPI_MCA_odls_base_sigkill_timeout", "0");
        command
    });
}

#[test]
fn a_signal_during_the_set_up_leaves_the_earlier_results() {
    let here = workspace();
    here.succeeds(&format!("{WAKE} --out parts"));
    let results = here.results("parts");
    // It waits for this table for ever.
    assert!(Command::new("mkfifo").arg(here.path("m.csv")).status().unwrap().success());
    let run =
        here.spawn(&format!("{WAKE} --out parts --overwrite --set body.rotor.position={{path='m.csv'}}"));
    let _writer = fs::File::options().write(true).open(here.path("m.csv")).unwrap();
    signal(&run, "USR1");
    let done = Finished::from(run.wait_with_output().unwrap());
    assert!(done.status == 138 && done.err.contains("nothing was written or removed"), "{}", done.err);
    assert!(here.results("parts") == results);
}

#[test]
fn a_run_that_is_out_of_wall_time_saves_and_has_a_status_of_its_own() {
    let here = workspace();
    for (flag, step) in [("", 1), ("--resume", 2)] {
        let cause = format!("the limit on wall time; state.h5 keeps step {step},");
        here.fails(&format!("{WAKE} --out parts --max-wall 1ns {flag}"), 3, &cause);
        assert_eq!(here.summary("parts")["status"], "interrupted");
    }
    assert_resumes_to_the_bit(&here, &format!("{WAKE} --max-wall 11h50m"));
    for time in ["50", "0s", "soon"] {
        here.fails(&format!("{WAKE} --out other --max-wall {time}"), 2, "such as 11h50m");
    }
}
