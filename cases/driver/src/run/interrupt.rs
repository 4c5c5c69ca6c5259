//! The signals, and the limit on wall time, that ask a run to end with a checkpoint.

use std::fmt;
use std::io::Write;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

use halocline_runtime::Ranks;
use nix::sys::signal::{SigSet, Signal};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, exit, signal_name};

/// A second signal within this time is a duplicate, as `timeout` sends. A person who presses Ctrl-C again
/// takes longer.
const DEBOUNCE: Duration = Duration::from_secs(1);
/// The exit status of a run that has used up its wall time.
const OUT_OF_TIME: u8 = 3;
/// The message about the output folder when the set-up is interrupted.
pub(super) const UNTOUCHED: &str = "the run had not begun, so nothing was written or removed";

static RECEIVED: AtomicI32 = AtomicI32::new(0);
/// Whether a signal ends the process immediately. Holding the lock keeps the run from starting during that
/// exit.
static ENDS_AT_ONCE: Mutex<bool> = Mutex::new(false);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interrupt {
    Signal(i32),
    WallTime,
}

impl Interrupt {
    /// Catches the signals, so that from now on only a second Ctrl-C ends the process. Call this before
    /// starting any thread.
    pub fn listen() {
        static LISTENING: Once = Once::new();
        LISTENING.call_once(|| {
            let wanted = [SIGINT, SIGTERM, SIGUSR1].into_iter().chain(hang_up_is_fatal().then_some(SIGHUP));
            // Once SIGXFSZ is caught, a file that passes its size limit gives an ordinary error.
            let Ok(mut signals) = Signals::new(wanted.clone().chain([SIGXFSZ])) else { return };
            std::thread::spawn(move || {
                let mut first = None;
                for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                    if first.get_or_insert_with(Instant::now).elapsed() > DEBOUNCE && signal == SIGINT {
                        emulate_default_handler(signal).ok();
                    }
                    let ends_at_once = ENDS_AT_ONCE.lock().unwrap_or_else(PoisonError::into_inner);
                    if *ends_at_once {
                        let by = Self::Signal(signal);
                        writeln!(std::io::stderr(), "error: interrupted by {by}; {UNTOUCHED}").ok();
                        exit(by.exit_status().into());
                    }
                    RECEIVED.store(signal, Ordering::Relaxed);
                }
            });
            // Later threads inherit this mask, so only the listener gets the signals, and no system call of
            // MPI or HDF5 is interrupted.
            SigSet::from_iter(wanted.flat_map(Signal::try_from)).thread_block().ok();
        });
    }

    /// Sets whether a signal ends the process immediately. That suits a single process that has written
    /// nothing yet.
    pub fn end_at_once(at_once: bool) {
        *ENDS_AT_ONCE.lock().unwrap_or_else(PoisonError::into_inner) = at_once;
    }

    /// A signal that any of the ranks has received, or a `deadline` that any has passed.
    pub(super) fn received(ranks: &Ranks, deadline: Option<Instant>) -> Option<Self> {
        let is_late = deadline.is_some_and(|it| Instant::now() >= it);
        match ranks.maxima([RECEIVED.load(Ordering::Relaxed).into(), is_late.into()]) {
            [signal, _] if signal > 0.0 => Some(Self::Signal(signal as i32)),
            [_, late] => (late > 0.0).then_some(Self::WallTime),
        }
    }

    /// The exit status. For a signal it is 128 + the signal's number, as a shell reports.
    pub fn exit_status(self) -> u8 {
        if let Self::Signal(signal) = self { 128 + signal as u8 } else { OUT_OF_TIME }
    }
}

/// Whether SIGHUP is known not to be ignored. Under `nohup` it is ignored, and the run must go on. Only Linux
/// reports which signals are ignored.
fn hang_up_is_fatal() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) == 0)
}

impl fmt::Display for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::Signal(signal) => signal_name(signal).unwrap_or("a signal"),
            Self::WallTime => "the limit on wall time",
        })
    }
}
