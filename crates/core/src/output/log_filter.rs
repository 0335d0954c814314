//! Reads `--log` and `RUST_LOG`. Any word is a crate's name to `Targets`, so that a slip would
//! silently show nothing: what can be mended is mended here, and the rest is refused.

use ergonet_text::{listed, nearest};
use tracing_subscriber::filter::{LevelFilter, Targets};

use crate::{Control, Error};

const LEVELS: [&str; 6] = ["off", "error", "warn", "info", "debug", "trace"];
/// What other logging libraries call a level.
const OTHER_LEVELS: [(&str, &str); 8] = [
    ("none", "off"),
    ("fatal", "error"),
    ("critical", "error"),
    ("errors", "error"),
    ("warning", "warn"),
    ("warnings", "warn"),
    ("verbose", "debug"),
    ("all", "trace"),
];

/// The caller's filter, or else `RUST_LOG`. None if it says nothing.
pub(super) fn of(control: &Control) -> Result<Option<Targets>, Error> {
    let filter = control.log_filter.clone().or_else(|| std::env::var("RUST_LOG").ok());
    parse(&filter.unwrap_or_default())
}

fn parse(filter: &str) -> Result<Option<Targets>, Error> {
    let refuse = |problem: &dyn std::fmt::Display| {
        let cure =
            "give --log or RUST_LOG a level such as debug, or a list such as warn,my_crate=trace";
        Error::new(format!("{} is no log filter ({problem}); {cure}", listed([filter])))
    };
    let mut directives = Vec::new();
    for directive in filter.split(',').map(str::trim).filter(|directive| !directive.is_empty()) {
        let (target, level) = match directive.split_once('=') {
            Some((target, level)) => (target.trim_end(), level.trim_start()),
            None if directive.parse::<LevelFilter>().is_ok() => {
                directives.push(directive.to_owned());
                continue;
            }
            None => refuse_slip(directive).map(|()| (directive, "trace"))?,
        };
        if level.is_empty() {
            return Err(refuse(&format!("{} has no level", listed([directive]))));
        }
        if !could_be_target(target) {
            return Err(refuse(&format!("{} is no crate or module", listed([target]))));
        }
        directives.push(format!("{target}={level}"));
        // A package's hyphens are underscores in its crate's name.
        directives.push(format!("{}={level}", target.replace('-', "_")));
    }
    let parse = || directives.join(",").parse().map_err(|cause| refuse(&cause));
    (!directives.is_empty()).then(parse).transpose()
}

fn refuse_slip(word: &str) -> Result<(), Error> {
    let other = OTHER_LEVELS.iter().find(|(other, _)| word.eq_ignore_ascii_case(other));
    let near = || nearest(word, LEVELS).filter(|level| word.len() <= level.len());
    other.map(|(_, level)| *level).or_else(near).map_or(Ok(()), |level| {
        let cure = format!("did you mean \"{level}\"? For a crate of that name, add =trace");
        Err(Error::new(format!("{} is no log level; {cure}", listed([word]))))
    })
}

/// It is not if it shows another syntax: other separators, quotes, wildcards, spans or patterns.
fn could_be_target(target: &str) -> bool {
    let path = target.split_once("[{").map_or(target, |(path, _fields)| path);
    let is_level = |word: &str| LEVELS.iter().any(|level| word.eq_ignore_ascii_case(level));
    let words = path.replace("::", "_");
    let has_foreign_mark = path.contains(|c: char| c.is_whitespace() || ";[]*\"'".contains(c));
    let hides_level = words.contains([':', '/']) && words.split([':', '/']).any(is_level);
    !has_foreign_mark && !hides_level
}
