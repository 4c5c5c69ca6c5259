//! The signals that ask a run to end with a checkpoint.

use std::fmt;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::{Duration, Instant};

use halocline_runtime::Ranks;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, signal_name};

/// Programs such as `timeout` send a signal twice at once. A person who insists takes longer.
const ECHO: Duration = Duration::from_secs(1);

static RECEIVED: AtomicI32 = AtomicI32::new(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interrupt(i32);

impl Interrupt {
    /// From now on those signals no longer end the process, except for a second Ctrl-C.
    pub(super) fn listen() {
        static LISTENING: Once = Once::new();
        LISTENING.call_once(|| {
            let wanted = [SIGINT, SIGTERM, SIGUSR1, SIGXFSZ]
                .into_iter()
                .chain(hang_up_would_end_it().then_some(SIGHUP));
            let Ok(mut signals) = Signals::new(wanted) else { return };
            std::thread::spawn(move || {
                let mut first = None;
                // Once SIGXFSZ is caught, a file that passes its size limit gives an ordinary error.
                for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                    if first.get_or_insert_with(Instant::now).elapsed() > ECHO && signal == SIGINT {
                        emulate_default_handler(signal).ok();
                    }
                    RECEIVED.store(signal, Ordering::Relaxed);
                }
            });
        });
    }

    /// One that any of the ranks has received.
    pub(super) fn received(ranks: &Ranks) -> Option<Self> {
        let [signal] = ranks.maxima([RECEIVED.load(Ordering::Relaxed).into()]);
        (signal > 0.0).then_some(Self(signal as i32))
    }

    /// What a shell reports for a process that the signal has ended.
    pub fn exit_status(self) -> u8 {
        128 + self.0 as u8
    }
}

/// Under `nohup` it would not, and the run must go on. Only Linux tells.
fn hang_up_would_end_it() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) == 0)
}

impl fmt::Display for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(signal_name(self.0).unwrap_or("a signal"))
    }
}
