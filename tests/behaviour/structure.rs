//! The source depends one way, as docs/architecture.md says.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::{in_repository, read};

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// All code in a file or a folder, without comments and unit tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return entries(path).map(|inner| code(&inner)).collect();
    }
    let text = read(path);
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .flat_map(|line| [line, "\n"])
        .collect()
}

/// The first name of each path that starts here: `a::b` gives a, and `{a::{b, c}, d}` a and d.
fn first_names(text: &str) -> Vec<&str> {
    let name = |from: usize| {
        text[from..].trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    };
    if !text.starts_with('{') {
        return vec![name(0)];
    }
    let (mut names, mut depth) = (Vec::new(), 0);
    for (place, c) in text.char_indices() {
        depth += i32::from(c == '{') - i32::from(c == '}');
        match (depth, c) {
            (0, _) => break,
            (1, '{' | ',') => names.push(name(place + 1)),
            _ => {}
        }
    }
    names
}

/// For each module of a crate, the others that it imports, directly or through the crate's root.
fn imports(source: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let modules: BTreeMap<String, String> = entries(source)
        .map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path)))
        .collect();
    let mut home = BTreeMap::new();
    for module in modules.keys() {
        home.insert(module.as_str(), module);
        for export in modules["lib"].split(&format!("use {module}::")).skip(1) {
            home.extend(first_names(export).into_iter().map(|name| (name, module)));
        }
    }
    home.remove("");
    let imported = |(module, code): (&String, &String)| {
        let names = code.split("crate::").skip(1).flat_map(first_names);
        let others = names.filter_map(|name| home.get(name)).filter(|other| **other != module);
        (module.clone(), others.map(|other| other.to_string()).collect())
    };
    modules.iter().map(imported).collect()
}

fn reach(imports: &BTreeMap<String, BTreeSet<String>>, start: &str) -> BTreeSet<String> {
    let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(&imports[start]));
    while let Some(module) = next.pop() {
        if reached.insert(module.clone()) {
            next.extend(&imports[module]);
        }
    }
    reached
}

#[test]
fn no_folder_imports_one_that_imports_it() {
    let sources = entries(in_repository("crates").as_ref()).map(|folder| folder.join("src"));
    for source in sources.filter(|source| source.join("lib.rs").exists()) {
        let imports = imports(&source);
        for folder in imports.keys().filter(|module| source.join(module).is_dir()) {
            assert!(!reach(&imports, folder).contains(folder), "{folder}: {imports:?}");
        }
    }
}

#[test]
fn the_top_crate_is_a_stack() {
    let imports = imports(in_repository("crates/ergonet/src").as_ref());
    let stack = ["config", "registry", "prepare", "output", "run", "sweep", "app", "cli"];
    for pair in stack.windows(2) {
        assert!(imports[pair[1]].contains(pair[0]), "{pair:?}");
    }
    for module in imports.keys() {
        assert!(!reach(&imports, module).contains(module), "{module}: {imports:?}");
    }
}

#[test]
fn the_command_line_uses_only_what_users_can() {
    let code = code(in_repository("crates/ergonet/src/cli").as_ref());
    let names = code.split("crate::").skip(1).flat_map(first_names);
    let modules: BTreeSet<_> = names.filter(|name| name.starts_with(char::is_lowercase)).collect();
    // For the spelling of durations.
    assert_eq!(modules, BTreeSet::from(["config"]));
}
