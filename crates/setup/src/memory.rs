//! How much memory this process may have, where Linux tells.

use std::fs::read_to_string;
use std::path::Path;

use ergonet_text::{counted, number};

use crate::Error;

/// Refuses `what`, which is a plural, if its least size cannot fit.
pub fn check_memory(key: &str, what: &str, bytes: f64, cure: &str) -> Result<(), Error> {
    // Most runs are far from any limit, and a sweep makes many.
    match (bytes > 1e7).then(available_bytes).flatten() {
        Some(available) if bytes > available => {
            let [needed, available] = [bytes, available].map(|bytes| number(bytes / 1e9, 2));
            let sizes =
                format!("need at least {needed} GB of memory, and there are {available} GB");
            Err(Error::at(key, format!("{what} {sizes}; {cure}")))
        }
        _ => Ok(()),
    }
}

/// The same for vectors at all nodes, where each number takes so many bytes.
pub fn check_vectors(key: &str, nodes: usize, components: usize, bytes: f64) -> Result<(), Error> {
    let what = format!("{} of {}", counted(nodes, "node"), counted(components, "component"));
    let bytes = nodes as f64 * components as f64 * bytes;
    check_memory(key, &what, bytes, "use fewer nodes or fewer components")
}

/// The least of the machine's memory, the limits of its control groups, and `ulimit -v` and `-d`.
pub fn available_bytes() -> Option<f64> {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> Option<f64> {
    let limits = [
        number_after(&root.join("proc/meminfo"), "MemTotal:").map(|kibibytes| kibibytes * 1024.0),
        number_after(&root.join("proc/self/limits"), "Max address space"),
        number_after(&root.join("proc/self/limits"), "Max data size"),
        control_group_limit(root),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

/// None also where a word such as `max` or `unlimited` stands there.
fn number_after(file: &Path, label: &str) -> Option<f64> {
    read_to_string(file).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two,
}

impl Version {
    /// The files of a group that state a limit, and the label before it.
    fn limit_files(self) -> &'static [(&'static str, &'static str)] {
        match self {
            // The second also covers the groups above a container's own, which are out of sight.
            Self::One => {
                &[("memory.limit_in_bytes", ""), ("memory.stat", "hierarchical_memory_limit")]
            }
            Self::Two => &[("memory.max", "")],
        }
    }
}

/// The least limit on the process's group and on any group above it.
fn control_group_limit(root: &Path) -> Option<f64> {
    let read = |name: &str| std::fs::read(root.join("proc/self").join(name)).ok();
    let [groups, mounts] = [read("cgroup")?, read("mountinfo")?];
    let [groups, mounts] = [&groups, &mounts].map(|bytes| String::from_utf8_lossy(bytes));
    let mut limits = Vec::new();
    for mount in mounts.lines().filter_map(Mount::parse) {
        let own = groups.lines().find_map(|line| group(line, mount.version));
        let Some(Ok(inner)) = own.map(|own| own.strip_prefix(&mount.group)) else { continue };
        let top = root.join(mount.point.trim_start_matches('/'));
        for folder in inner.ancestors().map(|inner| top.join(inner)) {
            let files = mount.version.limit_files().iter();
            limits
                .extend(files.filter_map(|(file, label)| number_after(&folder.join(file), label)));
        }
    }
    limits.into_iter().reduce(f64::min)
}

fn names_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

/// The path in a line of `/proc/self/cgroup`, if it is that of the hierarchy which limits memory.
fn group(line: &str, version: Version) -> Option<&Path> {
    let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
    let fits = match version {
        Version::One => names_memory(controllers),
        Version::Two => controllers.is_empty(),
    };
    fits.then(|| Path::new(path))
}

/// A hierarchy of groups that can limit memory, from a line of `/proc/self/mountinfo`.
struct Mount {
    version: Version,
    /// The group that is seen at the mount point. In a container that is not the topmost one.
    group: String,
    point: String,
}

impl Mount {
    fn parse(line: &str) -> Option<Self> {
        let (place, kind) = line.split_once(" - ")?;
        let version = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if names_memory(options) => Version::One,
            _ => return None,
        };
        let unescaped = |path: &str| path.replace(r"\040", " ").replace(r"\134", r"\");
        let mut paths = place.split(' ').skip(3).map(unescaped);
        Some(Self { version, group: paths.next()?, point: paths.next()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const V1: &str = "31 22 0:28 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu
32 22 0:29 / /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory
33 22 0:30 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw";
    const V2: &str = "31 22 0:28 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate";

    /// On a machine of 1,024,000 bytes, with these files under /sys/fs/cgroup.
    fn available(groups: &str, mounts: &str, limits: &[(&str, &str)]) -> f64 {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{text}\n")).unwrap();
        };
        write("proc/meminfo", "MemTotal:    1000 kB");
        write("proc/self/cgroup", groups);
        write("proc/self/mountinfo", mounts);
        limits.iter().for_each(|(name, text)| write(&format!("sys/fs/cgroup/{name}"), text));
        available_under(root.path()).unwrap()
    }

    #[test]
    fn the_least_limit_above_a_job_step_counts() {
        let v2 = [
            ("slurm/memory.max", "9000"),
            ("slurm/job_7/memory.max", "4000"),
            ("slurm/job_7/step_0/memory.max", "max"),
            ("slurm/job_8/memory.max", "10"),
        ];
        assert_eq!(available("0::/slurm/job_7/step_0", V2, &v2), 4000.0);
        assert_eq!(available("0::/elsewhere", V2, &v2), 1_024_000.0);
        let v1 = [
            ("memory/slurm/job_7/memory.limit_in_bytes", "5000"),
            ("memory/slurm/job_7/step_0/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/other/memory.limit_in_bytes", "10"),
        ];
        assert_eq!(available("5:cpu:/other\n4:memory:/slurm/job_7/step_0\n0::/", V1, &v1), 5000.0);
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_point() {
        assert_eq!(available("0::/", V2, &[("memory.max", "3000")]), 3000.0);
        let mount = r"32 22 0:29 /pods/a\040b /sys/fs/cgroup/memory ro - cgroup none rw,cpu,memory";
        let files = [
            ("memory/memory.limit_in_bytes", "8000"),
            ("memory/memory.stat", "rss 5\nhierarchical_memory_limit 6000"),
        ];
        assert_eq!(available("4:cpu,memory:/pods/a b", mount, &files[..1]), 8000.0);
        assert_eq!(available("4:cpu,memory:/pods/a b", mount, &files), 6000.0);
    }
}
