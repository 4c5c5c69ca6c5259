//! How much of the host's memory is left.

use std::path::Path;

/// For each version of Linux's control groups: the controller's name, the mount point, the file that holds the
/// limit, and the label in `memory.stat` of the memory that cannot be reclaimed.
const CONTROL_GROUPS: [[&str; 4]; 2] = [
    ["", "/sys/fs/cgroup", "memory.max", "anon "],
    ["memory", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "],
];

/// The limits of `ulimit -v` and `ulimit -d`, each with the size of the process that it bounds.
const PROCESS_LIMITS: [[&str; 2]; 2] = [["Max address space", "VmSize:"], ["Max data size", "VmData:"]];
/// What the program and its libraries may still need within the process limits.
const RESERVE_BYTES: usize = 16 << 20;

/// The bytes that each of `processes` can allocate without swapping, and without passing a limit on the process, its
/// container or its batch job. `None` if the system does not tell.
pub fn available_on_host(processes: usize) -> Option<usize> {
    available(processes, |path| std::fs::read_to_string(path).ok())
}

fn available(processes: usize, read: impl Fn(&Path) -> Option<String>) -> Option<usize> {
    let number = |path: &Path, label: &str| {
        read(path)?
            .lines()
            .find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse::<usize>().ok())
    };
    let mut left = number("/proc/meminfo".as_ref(), "MemAvailable:")?.checked_mul(1024)?;
    for line in read("/proc/self/cgroup".as_ref()).unwrap_or_default().lines() {
        let [_, controller, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        for [_, mount, limit, held] in CONTROL_GROUPS.into_iter().filter(|version| version[0] == controller) {
            for folder in
                Path::new(group.trim_start_matches('/')).ancestors().map(|it| Path::new(mount).join(it))
            {
                let held = number(&folder.join("memory.stat"), held).unwrap_or(0);
                left = left.min(number(&folder.join(limit), "").unwrap_or(usize::MAX).saturating_sub(held));
            }
        }
    }
    let room = |[limit, size]: [&str; 2]| {
        let size = 1024 * number("/proc/self/status".as_ref(), size)?;
        Some(number("/proc/self/limits".as_ref(), limit)?.saturating_sub(size + RESERVE_BYTES))
    };
    Some(PROCESS_LIMITS.into_iter().filter_map(room).fold(left / processes, usize::min))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_of_the_machine_and_its_control_groups_counts() {
        let with = |files: &[(&str, &str)]| {
            let files = [files, &[("/proc/meminfo", "MemTotal: 9 kB\nMemAvailable:   8 kB\n")]].concat();
            available(1, |path| files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into()))
        };
        assert_eq!(with(&[]), Some(8192));
        let job = [
            ("/proc/self/cgroup", "0::/job/task\n"),
            ("/sys/fs/cgroup/job/task/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "5000\n"),
            ("/sys/fs/cgroup/job/memory.stat", "anon 1000\nfile 3000\nanon_thp 7\n"),
        ];
        assert_eq!(with(&job), Some(4000));
        let container = [
            ("/proc/self/cgroup", "3:cpu:/a\n4:memory:/docker/a\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "700\n"),
        ];
        assert_eq!(with(&container), Some(700));
        let limits = format!(
            "Max data size unlimited unlimited\nMax address space {} unlimited",
            RESERVE_BYTES + 3000
        );
        assert_eq!(
            with(&[("/proc/self/limits", &limits), ("/proc/self/status", "VmSize: 2 kB\nVmData: 1 kB")]),
            Some(952)
        );
    }
}
