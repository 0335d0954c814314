//! Shares of a sweep, in one folder.

use crate::{GRID, Project};

#[test]
fn the_last_shard_combines() {
    let project = Project::with(GRID);
    assert_eq!(project.sweep("--out out --shard 1/2"), 6);
    assert_eq!(project.sweep("--out out --shard 20/21"), 0);
    assert!(!project.has("out/runs.csv"));
    assert_eq!(project.sweep("--out out --shard 0/2"), 6);
    project.assert_like_fresh("out");
}

#[test]
fn shards_that_start_together_do_each_run_once() {
    let project = &Project::with(GRID);
    let ran = std::thread::scope(|scope| {
        let start =
            |shard| scope.spawn(move || project.sweep(&format!("--out out --shard {shard}/5")));
        [0, 1, 2, 3, 4].map(start).map(|shard| shard.join().unwrap())
    });
    assert_eq!(ran, [3, 3, 2, 2, 2]);
    project.assert_like_fresh("out");
}
