//! How far a run has come: a bar on a terminal, and a line now and then in a log.

use std::io::Write;
use std::time::{Duration, Instant};

use halocline_workbench::number::format_number;
use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::clock::Clock;

const TICKS: f64 = 10_000.0;

pub struct Progress {
    bar: ProgressBar,
    /// The fraction that was already done when this run began.
    first: f64,
    started: Instant,
    shown: Instant,
}

impl Progress {
    pub fn new(clock: &Clock) -> Self {
        let style = ProgressStyle::with_template("{bar:32} {msg}").expect("the template is valid");
        let bar = ProgressBar::new(TICKS as u64).with_style(style).with_finish(ProgressFinish::AndClear);
        Self { bar, first: clock.progress(), started: Instant::now(), shown: Instant::now() }
    }

    pub fn update(&mut self, clock: &Clock) {
        let pause = if self.bar.is_hidden() {
            Duration::from_secs(10).max(self.started.elapsed() / 10)
        } else {
            Duration::from_millis(100)
        };
        if self.shown.elapsed() < pause {
            return;
        }
        self.shown = Instant::now();
        let done = clock.progress();
        let left = Duration::try_from_secs_f64(
            self.started.elapsed().as_secs_f64() * (1.0 - done) / (done - self.first),
        );
        let left = left.map_or("unknown time".into(), |left| {
            HumanDuration(left.min(Duration::from_secs(1 << 40))).to_string()
        });
        let time = format_number(clock.time);
        let message = format!("{:3.0} %  step {}  t = {time}  {left} left", 100.0 * done, clock.step);
        if self.bar.is_hidden() {
            // A closed log is no reason to stop a run.
            writeln!(std::io::stderr(), "{message}").ok();
        } else {
            self.bar.set_position((done * TICKS) as u64);
            self.bar.set_message(message);
        }
    }
}
