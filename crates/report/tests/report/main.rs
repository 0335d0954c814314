//! Reports drawn from small result folders, and read back as a browser or an editor would.

mod fixtures;
mod runs;
mod sequence;
mod sweeps;

use std::path::Path;

fn page(folder: &Path) -> String {
    std::fs::read_to_string(folder.join("report.html")).unwrap()
}

/// The names of the pictures, once each has proved to be well-formed and to lie within its bounds.
fn plots(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in std::fs::read_dir(folder.join("plots")).unwrap() {
        let path = entry.unwrap().path();
        let svg = std::fs::read_to_string(&path).unwrap();
        let document = roxmltree::Document::parse(&svg).unwrap();
        let root = document.root_element();
        assert_eq!(root.tag_name().namespace(), Some("http://www.w3.org/2000/svg"));
        let size = |side| root.attribute(side).unwrap().parse::<f64>().unwrap();
        let bounds = 0.0..=size("width").max(size("height"));
        for outline in document.descendants().filter_map(|element| element.attribute("d")) {
            let mut numbers = outline.split([' ', 'M', 'L', 'Z']).filter(|word| !word.is_empty());
            assert!(numbers.all(|n| bounds.contains(&n.parse().unwrap())), "{path:?}: {outline}");
        }
        names.push(path.file_stem().unwrap().to_str().unwrap().to_owned());
    }
    names.sort();
    names
}

/// Every piece of text in a picture.
fn texts(folder: &Path, plot: &str) -> Vec<String> {
    let svg = std::fs::read_to_string(folder.join(format!("plots/{plot}.svg"))).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let elements = document.descendants().filter(|element| element.has_tag_name("text"));
    elements.filter_map(|element| element.text().map(str::to_owned)).collect()
}

#[track_caller]
fn assert_shows(folder: &Path, plot: &str, expected: &[&str]) {
    let texts = texts(folder, plot);
    for text in expected {
        assert!(texts.iter().any(|shown| shown == text), "{plot} lacks {text:?}: {texts:?}");
    }
}
