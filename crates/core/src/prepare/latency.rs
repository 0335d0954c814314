//! A measured latency matrix, and each node's site in it.

use ergonet_graph::{Graph, Matrix, Source, TextOptions, read_matrix};
use ergonet_setup::internal::graph_error;
use ergonet_sim::network::Latency;
use ergonet_sim::{NodeId, Time};
use ergonet_text::{counted, listed, suggestion, terminal};

use crate::config::{LatencyConfig, LatencyKind};
use crate::{Error, Setup};

const KEY: &str = "network.latency";

pub(super) fn latency(
    config: &LatencyConfig,
    graph: &Graph,
    setup: &mut Setup<'_>,
) -> Result<Latency, Error> {
    let LatencyConfig { delimiter, decimal, header, .. } = *config;
    let options = TextOptions {
        encoding: config.encoding.clone(),
        delimiter,
        decimal,
        header,
        sheet: config.sheet.clone().map(|sheet| sheet.0),
        prefix: KEY.to_owned(),
        ..TextOptions::default()
    };
    let path = setup.file("network.latency.file", &config.file)?;
    let file = terminal(&path.to_string_lossy()).into_owned();
    let matrix =
        read_matrix(&Source::File(path), &options).map_err(|error| graph_error(KEY, &error))?;
    matrix.notes.iter().for_each(|note| setup.note(format!("{file}: {note}")));

    let numbered = || (1..=matrix.size).map(|row| row.to_string()).collect();
    let labels: Vec<String> = matrix.labels.clone().unwrap_or_else(numbered);
    let sites = matrix.size;
    let share = if config.kind == LatencyKind::RoundTrip { 0.5 } else { 1.0 };
    let (mut times, mut borrowed, mut zeros) = (Vec::with_capacity(sites * sites), 0, 0);
    for (from, to) in (0..sites).flat_map(|from| (0..sites).map(move |to| (from, to))) {
        let own = matrix.entries[from * sites + to];
        let amount = own.or(matrix.entries[to * sites + from]).or((from == to).then_some(0.0));
        let time = amount.ok_or("it is missing in both directions; fill one in".to_owned());
        let time = time.and_then(|amount| config.unit.of(share * amount)).map_err(|why| {
            let line =
                matrix.lines[if own.is_some() { from * sites + to } else { to * sites + from }];
            let [from, to] = [from, to].map(|site| listed([&labels[site]]));
            Error::new(format!("{file}:{line}: the time from {from} to {to}: {why}"))
        })?;
        borrowed += usize::from(own.is_none() && from != to);
        zeros += usize::from(time.0 == Time::ZERO && from != to);
        times.push(time.0);
    }
    if borrowed > 0 {
        setup.note(format!(
            "{file}: the other direction stands in for {}",
            counted(borrowed, "missing time")
        ));
    }
    if zeros > 0 {
        setup.note(format!(
            "{file}: {} between different sites, taken as no latency",
            counted(zeros, "zero")
        ));
    }
    Ok(Latency { site_of: sites_of(config, &matrix, &labels, graph, setup)?, sites, times })
}

fn sites_of(
    config: &LatencyConfig,
    matrix: &Matrix,
    labels: &[String],
    graph: &Graph,
    setup: &mut Setup<'_>,
) -> Result<Vec<u32>, Error> {
    let mut site_of = vec![None; graph.node_count()];
    // Nodes that count from 0 match all numbered sites but one, and must not be shifted.
    let has_site = |node: u32| {
        let name = graph.name(node);
        labels.iter().any(|label| *label == name)
            || config.sites.as_ref().is_some_and(|sites| sites.contains_key(&*name))
    };
    if matrix.labels.is_some() || (0..graph.node_count() as u32).all(has_site) {
        for (site, label) in labels.iter().enumerate() {
            if let Some(node) = graph.find(label) {
                site_of[node as usize] = Some(site as u32);
            }
        }
    }
    for (name, site) in config.sites.iter().flatten() {
        let key = format!("{KEY}.sites.{name}");
        let found = labels.iter().position(|label| *label == site.0).ok_or_else(|| {
            Error::at(
                &key,
                format!("unknown site {}; {}", listed([&site.0]), suggestion(&site.0, labels)),
            )
        })?;
        site_of[setup.find(&key, name)?.index()] = Some(found as u32);
    }
    if site_of.iter().all(Option::is_none) {
        let sites = counted(matrix.size, "site");
        let reason = match matrix.labels {
            Some(_) => "no node has the name of a site",
            None => "not every node's name is the number of a site",
        };
        setup.note(format!("{reason}, so the nodes take the matrix's {sites} in turn"));
        return Ok((0..graph.node_count()).map(|node| (node % matrix.size) as u32).collect());
    }
    site_of.iter().copied().collect::<Option<_>>().ok_or_else(|| {
        let homeless = (0..site_of.len()).filter(|&node| site_of[node].is_none());
        let names = listed(homeless.map(|node| setup.name(NodeId::new(node))));
        Error::at(KEY, format!("the matrix has no site for {names}; give theirs in {KEY}.sites"))
    })
}
