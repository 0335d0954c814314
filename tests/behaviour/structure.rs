//! The source depends one way, as docs/architecture.md says.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::{in_repository, read};

/// The names in a path such as `run::metrics`. A module's starts at its crate's root.
type Names = Vec<String>;
/// For each file or folder in a folder, the others there that it imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// Stands for a folder's `mod.rs` or `lib.rs`, beside the other files there.
const OWN_FILE: &str = "mod.rs";

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Takes a path off the front of `text`. `a::{b, c::d}` is two.
fn take_paths(text: &mut &str, mut path: Names) -> Vec<Names> {
    *text = text.trim_start();
    if let Some(group) = text.strip_prefix('{') {
        *text = group;
        let mut paths = Vec::new();
        while !text.trim_start().starts_with('}') {
            paths.extend(take_paths(text, path.clone()));
            *text = text[text.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        *text = &text.trim_start()[1..];
        return paths;
    }
    let (name, rest) = text.split_at(text.find(|c| !is_in_name(c)).unwrap_or(text.len()));
    path.push(name.to_owned());
    *text = rest.strip_prefix("::").unwrap_or(rest);
    if rest.starts_with("::") { take_paths(text, path) } else { vec![path] }
}

#[derive(Default)]
struct File {
    /// The paths that its own code needs.
    needs: Vec<Names>,
    /// Those of its outermost `use` lines, through which other files may reach a name.
    uses: Vec<Names>,
}

impl File {
    /// Comments and unit tests do not count, nor does a name that is only passed on.
    fn read(path: &Path) -> Self {
        let text = read(path);
        let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
        let code: Vec<_> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
        // A visibility is no import.
        let code = code.join("\n").replace("(in crate::", "(in crate ");
        let words: Vec<&str> = code.split(|c| !is_in_name(c)).collect();
        let (mut file, mut rest) = (Self::default(), &*code);
        while let Some(start) = rest.find(is_in_name) {
            rest = &rest[start..];
            let line = code[..code.len() - rest.len()].rsplit('\n').next().unwrap();
            let is_use = line.ends_with("use ");
            for path in take_paths(&mut rest, Vec::new()).into_iter().filter(|it| it.len() > 1) {
                let mentions = words.iter().filter(|word| **word == path[path.len() - 1]);
                if !(is_use && line.contains("pub")) || mentions.count() > 1 {
                    file.needs.push(path.clone());
                }
                file.uses.extend((is_use && !line.starts_with(' ')).then_some(path));
            }
        }
        file
    }
}

/// A crate's files, by their modules.
#[derive(Default)]
struct Source(BTreeMap<Names, File>);

impl Source {
    fn of(name: &str) -> Self {
        let mut source = Self::default();
        source.add(in_repository(&format!("crates/{name}/src")).as_ref(), &[]);
        source
    }

    fn add(&mut self, folder: &Path, module: &[String]) {
        for path in entries(folder) {
            let stem = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let is_own = stem == "mod" || stem == "lib";
            let module = if is_own { module.to_vec() } else { [module, &[stem]].concat() };
            if path.is_dir() {
                self.add(&path, &module);
            } else if path.extension().is_some_and(|it| it == "rs") {
                self.0.insert(module, File::read(&path));
            }
        }
    }

    /// The module that defines what `path` means in `start`; none if another crate does.
    fn home(&self, start: &Names, path: &[String]) -> Option<Names> {
        let mut module = start.clone();
        for (place, name) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(name)].concat();
            match name.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ if place == 0 => return None,
                _ => {
                    let used = self.0[&module].uses.iter().find(|it| it.last() == Some(name));
                    return used.map_or(Some(module.clone()), |path| self.home(&module, path));
                }
            }
        }
        Some(module)
    }

    /// The imports within each folder.
    fn imports(&self) -> BTreeMap<Names, Imports> {
        let mut folders = BTreeMap::<Names, Imports>::new();
        for (module, file) in &self.0 {
            let homes = file.needs.iter().filter_map(|path| self.home(module, path));
            for home in homes.filter(|home| home != module) {
                let depth =
                    module.iter().zip(&home).take_while(|(one, other)| one == other).count();
                let entry = |of: &Names| of.get(depth).map_or(OWN_FILE, |it| it).to_owned();
                let folder = folders.entry(module[..depth].to_vec()).or_default();
                folder.entry(entry(module)).or_default().insert(entry(&home));
            }
        }
        folders
    }
}

/// A shortest way from `start` back to it.
fn circle<'a>(imports: &'a Imports, start: &'a String) -> Option<Vec<&'a String>> {
    let (mut ways, mut seen) = (std::collections::VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in imports.get(way[way.len() - 1]).into_iter().flatten() {
            if next == start {
                return Some(way);
            } else if seen.insert(next) {
                ways.push_back([&way[..], &[next]].concat());
            }
        }
    }
    None
}

#[test]
fn no_file_or_folder_imports_one_that_imports_it() {
    let mut circles = BTreeSet::new();
    let crates = entries(in_repository("crates").as_ref());
    for folder in crates.filter(|folder| folder.join("src/lib.rs").exists()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        for (module, imports) in Source::of(name).imports() {
            for mut way in imports.keys().filter_map(|it| circle(&imports, it)) {
                way.sort();
                circles.insert(format!("{name} {module:?}: {way:?}"));
            }
        }
    }
    assert!(circles.is_empty(), "{}", Vec::from_iter(circles).join("\n"));
}

/// Each of these imports none that comes after it.
#[track_caller]
fn assert_in_order(imports: &Imports, order: &str) {
    let order = Vec::from_iter(order.split(' '));
    for (place, part) in order.iter().enumerate() {
        let imported = Vec::from_iter(imports.get(*part).into_iter().flatten());
        let is_imported = imports.values().any(|others| others.contains(*part));
        assert!(is_imported || !imported.is_empty(), "there is no {part}");
        assert!(
            !imported.iter().any(|it| order[place..].contains(&it.as_str())),
            "{part}: {imported:?}"
        );
    }
}

#[test]
fn the_simulator_is_its_base_and_four_parts_in_order() {
    let (source, order) = (Source::of("sim"), "base network interface host engine");
    assert_in_order(&source.imports()[&Names::new()], order);
    let parts: BTreeSet<&str> = source.0.keys().filter_map(|it| Some(&**it.first()?)).collect();
    assert_eq!(parts, order.split(' ').collect());
}

#[test]
fn the_core_is_a_stack() {
    let order = "config experiment registry drive prepare model verdict output run sweep";
    assert_in_order(&Source::of("core").imports()[&Names::new()], order);
}

#[test]
fn the_core_alone_needs_no_command_line_and_no_protocols() {
    let mut cargo = std::process::Command::new(env!("CARGO"));
    cargo.args(["tree", "--offline", "--package=ergonet-core", "--edges=normal", "--prefix=none"]);
    let listed = cargo.current_dir(in_repository("")).output().unwrap().stdout;
    let listed = String::from_utf8(listed).unwrap();
    let names: BTreeSet<&str> = listed.lines().filter_map(|line| line.split(' ').next()).collect();
    assert!(names.contains("ergonet-sim"), "{listed}");
    for heavy in
        ["calamine", "clap", "ergonet-protocols", "flate2", "indicatif", "signal-hook", "zip"]
    {
        assert!(!names.contains(heavy), "{heavy}");
    }
}

#[test]
fn the_command_line_uses_only_what_users_can() {
    let source = Source::of("ergonet");
    let of_cli = source.0.iter().filter(|(module, _)| module.starts_with(&["cli".to_owned()]));
    let paths = of_cli.flat_map(|(_, file)| &file.needs).map(|path| path.join("::"));
    let is_hidden =
        |path: &String| path.starts_with("crate::internal") || path.starts_with("ergonet_core");
    // For the spelling of durations.
    assert_eq!(Vec::from_iter(paths.filter(is_hidden)), ["crate::internal::Seconds"]);
}
