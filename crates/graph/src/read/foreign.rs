//! Names the kinds of file that are not read, most of which would pass for an edge list.

use rustc_hash::FxHashSet;

use crate::error::Error;
use crate::notation::{is_number, is_whole};

pub(super) const CONVERT: &str = "export the graph as GraphML or CSV";

pub(super) fn unread(kind: &str, cure: &str) -> Error {
    Error::new(format!("this is {kind}, which ergonet does not read"), cure)
}

pub(super) fn refuse_binary(bytes: &[u8]) -> Result<(), Error> {
    const UNPACK: &str = "unpack it first: only gzip is read directly";
    const AS_CSV: &str = "save it as CSV";
    const MARKS: [(&[u8], &str, &str); 17] = [
        (b"PK\x03\x04", "a zip archive or a workbook", "unpack it, or save it as text"),
        (b"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password", "save it as xlsx or CSV"),
        (b"\xfd7zXZ", "xz data", UNPACK),
        (b"\x28\xb5\x2f\xfd", "zstd data", UNPACK),
        (b"7z\xbc\xaf", "a 7z archive", UNPACK),
        (b"\x1f\x8b", "gzip data inside gzip data", "unpack it once"),
        (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
        (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
        (b"ARROW1\0", "an Arrow or Feather table", AS_CSV),
        (b"\x93NUMPY", "a NumPy array", AS_CSV),
        (b"\x89HDF", "HDF5 data", AS_CSV),
        (b"MATLAB 5.0 MAT", "MATLAB data", AS_CSV),
        (b"MATLAB 7.3 MAT", "MATLAB data", AS_CSV),
        (b"SQLite format 3\0", "an SQLite database", "export the table as CSV"),
        (b"X\n\0\0\0", "R's RDS data", AS_CSV),
        (b"RDX3\nX\n", "R's RData", AS_CSV),
        (b"\xe2\x9b\xbe gt", "graph-tool's gt", CONVERT),
    ];
    let is_binary = || bytes.iter().take(4096).any(|&byte| byte < b'\t');
    let is_tar = bytes.get(257..263).is_some_and(|tag| tag == b"ustar\0" || tag == b"ustar ");
    let (kind, cure) = match bytes {
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("bzip2 data", UNPACK),
        [b'P', b'A', b'R', b'1', ..] if is_binary() => ("a Parquet table", AS_CSV),
        [0x80, 2..=5, ..] => ("a Python pickle", CONVERT),
        _ if is_tar && bytes.contains(&0) => ("a tar archive", UNPACK),
        _ => match MARKS.iter().find(|(mark, ..)| bytes.starts_with(mark)) {
            Some(&(_, kind, cure)) => (kind, cure),
            None => return Ok(()),
        },
    };
    Err(Error::new(format!("this is {kind}"), cure))
}

/// Refuses a text whose first words announce what it is. `head` is in lower case.
pub(super) fn refuse_announced(head: &str) -> Result<(), Error> {
    const FETCH: &str = "download the raw file itself";
    const OPENINGS: [(&str, &str, &str); 15] = [
        ("<!doctype html", "a web page", FETCH),
        ("<html", "a web page", FETCH),
        ("version https://git-lfs", "a Git LFS pointer", FETCH),
        ("%pdf-", "a PDF document", CONVERT),
        ("nodedef>", "GDF", CONVERT),
        (">>graph6<<", "graph6", CONVERT),
        (">>sparse6<<", "sparse6", CONVERT),
        (">>digraph6<<", "digraph6", CONVERT),
        ("(tlp ", "Tulip's TLP", CONVERT),
        ("*node data", "NetDraw's VNA", CONVERT),
        ("*tie data", "NetDraw's VNA", CONVERT),
        ("33d32945", "SteinLib's STP", CONVERT),
        ("@prefix ", "RDF in Turtle", CONVERT),
        ("@startuml", "PlantUML", CONVERT),
        ("create (", "Cypher", CONVERT),
    ];
    if let Some((_, kind, cure)) = OPENINGS.iter().find(|(start, ..)| head.starts_with(start)) {
        return Err(unread(kind, cure));
    }
    let has_line = |start: &str| head.lines().any(|line| line.starts_with(start));
    let first = rows(head).next().unwrap_or_default();
    let is_dimacs_problem = |row: Vec<&str>| matches!(row[..], ["p", "edge" | "col" | "sp" | "max" | "min" | "tw" | "asn", n, _] if is_whole(n));
    let kind = match first[..] {
        ["dl", ..] if head.contains("data:") => "UCINET's DL",
        ["leda.graph"] => "LEDA's format",
        ["graph" | "flowchart", "td" | "tb" | "bt" | "lr" | "rl" | "td;" | "lr;"]
            if head.contains("--") && !head.contains('{') =>
        {
            "a Mermaid diagram"
        }
        ["c" | "p", ..] if rows(head).any(is_dimacs_problem) => "DIMACS",
        _ if has_line("dimension") && head.contains("_section\n") => "TSPLIB",
        _ if has_line("!!python/") || has_line("- source:") || has_line("  - source:") => "YAML",
        _ => return Ok(()),
    };
    Err(unread(kind, CONVERT))
}

/// Refuses a text that has the extension or the shape of another format.
pub(super) fn refuse_shaped(text: &str, head: &str, extension: &str) -> Result<(), Error> {
    let kind = match extension {
        "lgl" => "LGL",
        "sif" => "Cytoscape's SIF",
        "tgf" => "TGF",
        "g2o" => "a g2o pose graph",
        "g6" | "s6" | "d6" => "graph6 or sparse6",
        "nwk" | "newick" => "a Newick tree",
        "yaml" | "yml" => "YAML",
        _ if is_metis(text) => "a METIS graph",
        _ if is_multiline_list(head) => "networkx's multiline adjacency list",
        _ if is_lgl(head) => "LGL",
        _ if is_tgf(head) => "TGF",
        _ if rows(head).any(|row| is_sif(&row))
            && all_rows(head, |row| row.len() == 1 || is_sif(row)) =>
        {
            "Cytoscape's SIF"
        }
        _ if all_rows(head, is_pose) => "a g2o or TORO pose graph",
        _ if all_rows(head, is_triple) => "RDF in N-Triples",
        _ if all_rows(head, is_literal) => "a list in the syntax of Python or another language",
        _ => return Ok(()),
    };
    Err(unread(kind, &format!("{CONVERT}, or set graph.format if it is something else")))
}

/// The words of each line that is neither empty nor a comment.
fn rows(text: &str) -> impl Iterator<Item = Vec<&str>> + Clone {
    let lines = text.lines().map(str::trim);
    let data = lines.filter(|line| !line.is_empty() && !line.starts_with(['#', '%']));
    data.map(|line| line.split_whitespace().collect())
}

fn all_rows(head: &str, is_kind: fn(&[&str]) -> bool) -> bool {
    rows(head).next().is_some() && rows(head).take(20).all(|row| is_kind(&row))
}

fn is_sif(row: &[&str]) -> bool {
    const RELATIONS: [&str; 8] = ["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"];
    // `ann pm 3` is an edge with a weight.
    matches!(row, [source, relation, target, ..]
        if RELATIONS.contains(relation) && is_number(source) == is_number(target))
}

fn is_pose(row: &[&str]) -> bool {
    const TAGS: [&str; 9] = [
        "edge_se",
        "vertex_se",
        "vertex_xy",
        "vertex_track",
        "params_",
        "edge2",
        "edge3",
        "vertex2",
        "vertex3",
    ];
    let is_tagged = row.len() > 3 && TAGS.iter().any(|tag| row[0].starts_with(tag));
    (is_tagged || row[0] == "fix") && row[1..].iter().all(|word| is_number(word))
}

fn is_triple(row: &[&str]) -> bool {
    matches!(row, [_, predicate, _, .., "."] if predicate.starts_with('<'))
}

/// A line such as `(1, 2),` or `0: [1, 2]`, which is in brackets from end to end.
fn is_literal(row: &[&str]) -> bool {
    let is_keyed = row.len() > 1 && row[0].ends_with(':');
    let line = row[usize::from(is_keyed)..].concat();
    let line = line.trim_end_matches([',', ';']);
    let mut depth = 0;
    let first_closed = line.bytes().position(|byte| {
        depth += i32::from(b"([{".contains(&byte)) - i32::from(b")]}".contains(&byte));
        depth <= 0
    });
    let is_whole_line = first_closed.is_none_or(|at| at + 1 == line.len());
    line.starts_with(['(', '[', '{', ']']) && is_whole_line
}

/// A line with the numbers of nodes and edges, then a line of neighbours for each node.
fn is_metis(text: &str) -> bool {
    let numbers = |line: &str| -> Option<Vec<usize>> {
        line.split_whitespace().map(|word| word.parse().ok()).collect()
    };
    let mut lines = text.lines().filter(|line| !line.starts_with('%'));
    let header = lines.next().and_then(numbers).unwrap_or_default();
    let [nodes, edges, ref options @ ..] = header[..] else { return false };
    // The digits of the third number say whether there are sizes, node weights and edge weights.
    let (code, node_weights) = match *options {
        [] => (0, 0),
        [code] => (code, code / 10 % 10),
        [code, weights] => (code, weights),
        _ => return false,
    };
    if ![0, 1, 10, 11, 100, 101, 110, 111].contains(&code) || nodes < 2 {
        return false;
    }
    let mut arcs = Vec::new();
    for (node, line) in (1..).zip(lines) {
        let Some(row) = numbers(line) else { return false };
        let neighbours = row.into_iter().skip(node_weights.saturating_add(code / 100));
        for neighbour in neighbours.step_by(1 + code % 10) {
            if node > nodes || !(1..=nodes).contains(&neighbour) || arcs.len() / 2 >= edges {
                return false;
            }
            arcs.push((node, neighbour));
        }
    }
    arcs.sort_unstable();
    let has_mirror = |&(a, b): &(usize, usize)| a != b && arcs.binary_search(&(b, a)).is_ok();
    edges > 0 && arcs.len() / 2 == edges && arcs.iter().all(has_mirror)
}

/// A line with a node and its degree, then a line with a dictionary for each neighbour.
fn is_multiline_list(head: &str) -> bool {
    let mut rows = rows(head).skip_while(|row| matches!(row[..], [_, "0"]));
    let is_heading = matches!(rows.next().as_deref(), Some([_, degree]) if is_whole(degree));
    is_heading && rows.next().is_some_and(|row| row.get(1).is_some_and(|w| w.starts_with('{')))
}

/// `# node` above a line for each neighbour, which may have a weight.
fn is_lgl(head: &str) -> bool {
    let (mut nodes, mut neighbours) = (Vec::new(), FxHashSet::default());
    let (mut are_all_bare, mut are_all_weighted) = (true, true);
    for line in head.lines() {
        match (&line.split_whitespace().collect::<Vec<_>>()[..], nodes.last()) {
            ([], _) => {}
            (&["#", node], _) => nodes.push(node),
            (&[neighbour, ref weight @ ..], Some(&node))
                if neighbour != node && weight.len() < 2 && weight.iter().all(|w| is_number(w)) =>
            {
                neighbours.insert(neighbour);
                are_all_bare &= weight.is_empty();
                are_all_weighted &= weight.iter().all(|weight| weight.contains('.'));
            }
            _ => return false,
        }
    }
    let is_linked = nodes.iter().any(|node| neighbours.contains(node));
    // A header in a comment, above rows with no spaces, has the same shape.
    let is_table = neighbours.iter().all(|row| row.contains([',', ';', '|']));
    is_linked || (!is_table && (are_all_bare || are_all_weighted))
}

/// Lines with a node and its label, a lone `#`, and then edges between those nodes.
fn is_tgf(head: &str) -> bool {
    let Some((nodes, edges)) = head.split_once("\n#\n") else { return false };
    let ids: FxHashSet<&str> = rows(nodes).map(|row| row[0]).collect();
    let is_labelled = |row: Vec<&str>| row.get(1).is_none_or(|l| *l == row[0] || !ids.contains(l));
    let is_edge = |row: &[&str]| row.len() > 1 && row[..2].iter().all(|end| ids.contains(end));
    ids.len() == rows(nodes).count()
        && rows(nodes).all(is_labelled)
        && rows(edges).next().is_some()
        && rows(edges).take(20).all(|row| is_edge(&row))
}
