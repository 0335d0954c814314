//! Nodes as an experiment names them.

use ergonet_graph::Graph;
use ergonet_setup::internal::find_node;
use ergonet_sim::NodeId;

use crate::{Error, NodeName};

/// The node that the value of `key` names.
pub(crate) fn node(
    graph: &Graph,
    key: impl std::fmt::Display,
    name: &NodeName,
) -> Result<NodeId, Error> {
    find_node(graph, key, &name.0)
}
