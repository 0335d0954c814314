//! Files that real tools and people wrote. They are not part of the repository.

use std::path::PathBuf;

use ergonet_graph::{TextOptions, read_matrix, read_node_values, write_csv, write_graphml};

use crate::*;

fn path(file: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../../../shared/data", file].iter().collect()
}

fn graph(file: &str) -> Graph {
    read(&Source::File(path(file)), &ReadOptions::default()).unwrap()
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_file_gives_its_counts_and_survives_writing() {
    let expected = std::fs::read_to_string(path("expected.csv")).unwrap();
    for row in expected.lines().skip(1) {
        let (file, _) = row.split_once(',').unwrap();
        let graph = graph(file);
        assert_eq!(format!("{file},{},{}", graph.node_count(), graph.edges().len()), row);
        let (mut csv, mut graphml) = (Vec::new(), Vec::new());
        write_csv(&graph, &mut csv).unwrap();
        write_graphml(&graph, &mut graphml).unwrap();
        for back in [load(csv), load(graphml)] {
            assert!(drawn(&back) == drawn(&graph) && back.stats() == graph.stats(), "{file}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn values_cover_their_graphs() {
    for (edges, values) in [
        ("opinions/reddit.mtx", "opinions/reddit-opinions.txt"),
        ("pagerank/ldbc-directed.adjlist", "pagerank/ldbc-directed.ranks"),
    ] {
        let source = Source::File(path(values));
        let read =
            read_node_values(&source, &TextOptions::default(), Default::default(), &graph(edges))
                .unwrap();
        assert!(read.values.iter().all(Option::is_some), "{values}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn latency_matrices_are_square() {
    for (file, size, is_labelled) in [("aws-rtt-ms.csv", 33, true), ("seattle-rtt.txt", 99, false)]
    {
        let source = Source::File(path("latency").join(file));
        let matrix = read_matrix(&source, &TextOptions::default()).unwrap();
        assert_eq!((matrix.size, matrix.labels.is_some()), (size, is_labelled));
    }
}
