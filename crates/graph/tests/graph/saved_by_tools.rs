//! Random graphs, saved in the ways of R, pandas, Excel and networkx, come back or are refused.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::workbooks::xlsx;
use crate::*;

type Record = (String, String, Option<f64>);
type Rows = Vec<Vec<String>>;

/// A connected graph with a cycle, and with neither loops nor repeats.
struct Sample {
    names: Vec<String>,
    edges: Vec<(usize, usize, Option<f64>)>,
}

impl Sample {
    fn draw(random: &mut impl Rng) -> Self {
        let size = *[4, 5, 6, 9, 14].choose(random).unwrap();
        let mut words: Vec<_> =
            "ash bay elm fig fir gum ivy oak rye yew box tea hop rue".split(' ').collect();
        words.shuffle(random);
        let first = *[None, Some(0), Some(1), Some(700)].choose(random).unwrap();
        let name =
            |node: usize| first.map_or(words[node].to_owned(), |first| (first + node).to_string());
        let mut pairs: Vec<_> = (0..size).map(|node| (node, (node + 1) % size)).collect();
        while pairs.len() < size + 3 || random.random_bool(0.7) && pairs.len() < 2 * size {
            let pair = (random.random_range(0..size), random.random_range(0..size));
            pairs.extend((pair.0 != pair.1 && !pairs.contains(&pair)).then_some(pair));
        }
        if random.random() {
            pairs.shuffle(random)
        } else {
            pairs.sort_unstable()
        }
        let unit = *[None, Some(1.0), Some(0.25)].choose(random).unwrap();
        let weighted =
            |(a, b)| (a, b, unit.map(|unit| unit * f64::from(random.random_range(1..10))));
        Self {
            names: (0..size).map(name).collect(),
            edges: pairs.into_iter().map(weighted).collect(),
        }
    }

    fn records(
        &self,
        name: impl Fn(usize) -> String,
        weight: impl Fn(Option<f64>) -> Option<f64>,
    ) -> Vec<Record> {
        self.edges.iter().map(|&(a, b, w)| (name(a), name(b), weight(w))).collect()
    }

    fn edge_rows(&self) -> Rows {
        let row = |&(a, b, weight): &(usize, usize, Option<f64>)| {
            let ends = [a, b].map(|node| self.names[node].clone());
            ends.into_iter().chain(weight.map(|weight| weight.to_string())).collect()
        };
        self.edges.iter().map(row).collect()
    }

    fn matrix_rows(&self, gap: &str) -> Rows {
        let mut rows = vec![vec![gap.to_owned(); self.names.len()]; self.names.len()];
        self.edges
            .iter()
            .for_each(|&(a, b, weight)| rows[a][b] = weight.unwrap_or(1.0).to_string());
        rows
    }
}

/// A data frame, whose rows have names.
struct Frame {
    columns: Vec<String>,
    index: Vec<String>,
    rows: Rows,
}

impl Frame {
    /// The header and the rows. With a corner, or with none as in `write.table`, they have names.
    fn cells(
        &self,
        index: Option<&[&str]>,
        show_name: impl Fn(&str) -> String,
        show: impl Fn(&str) -> String,
    ) -> Rows {
        let corner = index.into_iter().flatten().copied();
        let header =
            corner.chain(self.columns.iter().map(|name| &**name)).map(&show_name).collect();
        let row = |(name, row): (&String, &Vec<String>)| {
            index
                .map(|_| show_name(name))
                .into_iter()
                .chain(row.iter().map(|cell| show(cell)))
                .collect()
        };
        [header].into_iter().chain(self.index.iter().zip(&self.rows).map(row)).collect()
    }

    fn savings(&self) -> Vec<(&'static str, Vec<u8>)> {
        let plain = |index| self.cells(index, str::to_owned, str::to_owned);
        let quote = |text: &str| format!("\"{text}\"");
        let as_in_r = |cell: &str| match cell {
            "" => "NA".to_owned(),
            _ if cell.parse::<f64>().is_ok() => cell.to_owned(),
            _ => quote(cell),
        };
        let r = |index| self.cells(index, quote, as_in_r);
        let german = joined(&plain(Some(&[""])), ";").replace('.', ",").replace('\n', "\r\n");
        vec![
            ("to_csv", joined(&plain(Some(&[""])), ",").into()),
            ("to_csv(index=False)", joined(&plain(None), ",").into()),
            ("write.csv", joined(&r(Some(&[""])), ",").into()),
            ("write.table", joined(&r(Some(&[])), " ").into()),
            ("write.table(row.names=FALSE)", joined(&r(None), "\t").into()),
            ("Excel's CSV", format!("\u{feff}{german}").into()),
            ("to_excel", xlsx(&[("Sheet1", &joined(&plain(Some(&[""])), "|"))])),
        ]
    }
}

fn joined(rows: &Rows, delimiter: &str) -> String {
    rows.iter().map(|row| row.join(delimiter) + "\n").collect()
}

fn numbered(prefix: &str, first: usize, count: usize) -> Vec<String> {
    (first..first + count).map(|number| format!("{prefix}{number}")).collect()
}

/// Every saving of the graph, with the edges that it holds.
fn savings(sample: &Sample, random: &mut impl Rng) -> Vec<(&'static str, Vec<u8>, Vec<Record>)> {
    let own = |node: usize| sample.names[node].clone();
    let (size, edges) = (sample.names.len(), sample.records(own, |weight| weight));
    let mut all = Vec::new();
    let mut add = |savings: Vec<(&'static str, Vec<u8>)>, edges: &[Record]| {
        all.extend(savings.into_iter().map(|(way, bytes)| (way, bytes, edges.to_vec())));
    };

    let headers =
        ["from to weight", "u v w", "node1 node2 n", "home away margin", "who whom strength"];
    let (mut rows, header) = (sample.edge_rows(), headers.choose(random).unwrap());
    let mut columns: Vec<String> =
        header.split(' ').take(rows[0].len()).map(String::from).collect();
    let index = numbered("", random.random_range(0..2), rows.len());
    if let Some(lead) =
        *[None, None, Some("id"), Some("date"), Some("time")].choose(random).unwrap()
    {
        columns.insert(0, lead.to_owned());
        for (number, row) in (1..).zip(&mut rows) {
            row.insert(
                0,
                match lead {
                    "id" => number.to_string(),
                    "date" => format!("2024-03-{:02}", 1 + number / 2),
                    _ => (5000 + 20 * number).to_string(),
                },
            );
        }
    }
    add(Frame { columns, index, rows }.savings(), &edges);

    let rows = sample.matrix_rows(["0", ""].choose(random).unwrap());
    let entries =
        |name: &dyn Fn(usize) -> String| sample.records(name, |weight| weight.or(Some(1.0)));
    let labelled = Frame { columns: sample.names.clone(), index: sample.names.clone(), rows };
    add(labelled.savings(), &entries(&own));
    let unnamed =
        Frame { columns: numbered("V", 1, size), index: numbered("", 1, size), ..labelled };
    let with_index = unnamed.savings().into_iter().filter(|(way, _)| !way.contains('='));
    add(with_index.collect(), &entries(&|node| (node + 1).to_string()));

    add(networkx_savings(sample), &edges);
    let neighbours = |node: usize| {
        let targets =
            sample.edges.iter().filter(move |edge| edge.0 == node).map(|edge| own(edge.1));
        [own(node)].into_iter().chain(targets).collect()
    };
    let list = joined(&(0..size).map(neighbours).collect(), " ");
    let list = format!("#save.py\n# GMT Mon Jan  1 00:00:00 2024\n# \n{list}");
    add(vec![("write_adjlist", list.into())], &sample.records(own, |_| None));
    all
}

fn networkx_savings(sample: &Sample) -> Vec<(&'static str, Vec<u8>)> {
    let edges = sample.records(|node| sample.names[node].clone(), |weight| weight);
    let each = |show: &dyn Fn(&str, &str, String) -> String, weighted: &dyn Fn(f64) -> String| {
        edges
            .iter()
            .map(|(a, b, w)| show(a, b, w.map(weighted).unwrap_or_default()))
            .collect::<Vec<_>>()
    };
    let id = |name: &str| {
        if name.parse::<u32>().is_ok() { name.to_owned() } else { format!("{name:?}") }
    };
    let list =
        each(&|a, b, w| format!("{a} {b} {{{w}}}\n"), &|w| format!("'weight': {w}")).concat();
    let nodes: Vec<_> =
        sample.names.iter().map(|name| format!("{{\"id\": {}}}", id(name))).collect();
    let links =
        each(&|a, b, w| format!("{{{w}\"source\": {}, \"target\": {}}}", id(a), id(b)), &|w| {
            format!("\"weight\": {w}, ")
        });
    let json = format!(
        "{{\"directed\": true, \"nodes\": [{}], \"edges\": [{}]}}",
        nodes.join(", "),
        links.join(", ")
    );
    let nodes: String =
        sample.names.iter().map(|name| format!("<node id='{name}' label='{name}'/>")).collect();
    let links = each(&|a, b, w| format!("<edge source='{a}' target='{b}'{w}/>"), &|w| {
        format!(" weight='{w}'")
    })
    .concat();
    let gexf = format!(
        "<gexf><graph defaultedgetype='directed'><nodes>{nodes}</nodes><edges>{links}</edges></graph></gexf>"
    );
    vec![
        ("write_edgelist", list.into()),
        ("write_weighted_edgelist", joined(&sample.edge_rows(), " ").into()),
        ("node_link_data", json.into()),
        ("write_gexf", gexf.into()),
    ]
}

fn holds(graph: &Graph, expected: &[Record]) -> bool {
    let Ok(weights) = graph.edge_values(Role::Weight) else { return false };
    let found = graph.edges().iter().enumerate().map(|(index, edge)| {
        let weight = weights.as_ref().map(|weights| weights[index]);
        (graph.name(edge.source).into_owned(), graph.name(edge.target).into_owned(), weight)
    });
    let found: Vec<Record> = found.collect();
    found.len() == expected.len()
        && expected.iter().all(|record| found.contains(record))
        && graph.stats().isolated == 0
}

#[test]
fn a_saved_graph_comes_back_or_is_refused() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(15);
    let (mut files, mut refusals, mut wrong) = (0, 0, Vec::new());
    for _ in 0..300 {
        let sample = Sample::draw(&mut random);
        for (way, bytes, edges) in savings(&sample, &mut random) {
            let text =
                String::from_utf8_lossy(if way == "to_excel" { b"" } else { &bytes }).into_owned();
            files += 1;
            match read(&Source::bytes("g", bytes), &ReadOptions::default()) {
                Ok(graph) if holds(&graph, &edges) => {}
                Ok(graph) => wrong.push(format!("{way}\n{text}gave {}", drawn(&graph))),
                Err(_) => refusals += 1,
            }
        }
    }
    assert!(
        wrong.is_empty(),
        "{} of {files}, such as:\n{}",
        wrong.len(),
        wrong[..wrong.len().min(8)].join("\n\n")
    );
    assert!(10 * refusals < files, "{refusals} of {files} were refused");
}
