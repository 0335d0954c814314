//! Nodes by their names: in parameters, and in what is told to the user.

use ergonet_setup::{Error, NodeName, Setup};
use ergonet_sim::NodeId;
use ergonet_text::{counted, listed};

/// `2 nodes ("a", "b")`, for those that fail a test; none if all pass.
pub(crate) fn name_failures(setup: &Setup<'_>, passes: &[bool]) -> Option<String> {
    let failures = (0..passes.len()).filter(|&node| !passes[node]);
    let count = failures.clone().count();
    let names = failures.map(|node| setup.name(NodeId::new(node)));
    (count > 0).then(|| format!("{} ({})", counted(count, "node"), listed(names)))
}

/// For each node, whether `protocol.sources` names it. By default the first node is the one source.
pub(crate) fn sources(
    names: Option<Vec<NodeName>>,
    setup: &mut Setup<'_>,
) -> Result<Vec<bool>, Error> {
    const KEY: &str = "protocol.sources";
    let names = names.unwrap_or_else(|| vec![NodeName(setup.name(NodeId::new(0)).into_owned())]);
    if names.is_empty() {
        return Err(Error::at(KEY, "the list is empty; name a node, or remove it for the first"));
    }
    let mut is_source = vec![false; setup.node_count()];
    for NodeName(name) in &names {
        is_source[setup.find(KEY, name)?.index()] = true;
    }
    setup.fill_in(KEY, names).map(|()| is_source)
}
