//! The strongly connected components of a matrix's graph.

use crate::Matrix;

/// The nodes, grouped by component.
pub(crate) struct Components {
    members: Vec<u32>,
    /// Where each component starts in `members`, and where the last one ends.
    bounds: Vec<usize>,
}

const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

/// A node whose links the search is going through.
struct Visit {
    node: u32,
    links_done: u32,
    /// Its height on the stack of open nodes, counted from 1.
    height: u32,
}

impl Components {
    /// Tarjan's search, without recursion, since a path may be millions of nodes deep.
    pub fn of(matrix: &Matrix) -> Self {
        let n = matrix.size();
        let mut found = Self { members: Vec::with_capacity(n), bounds: vec![0] };
        // The lowest open node that each node is known to reach.
        let mut reach = vec![UNSEEN; n];
        let (mut open, mut visits) = (Vec::new(), Vec::new());
        for root in 0..n as u32 {
            let mut arrival = Some(root).filter(|&root| reach[root as usize] == UNSEEN);
            loop {
                if let Some(node) = arrival.take() {
                    open.push(node);
                    reach[node as usize] = open.len() as u32;
                    visits.push(Visit { node, links_done: 0, height: open.len() as u32 });
                }
                let Some(visit) = visits.last_mut() else { break };
                let node = visit.node as usize;
                match matrix.columns_of(node).get(visit.links_done as usize) {
                    Some(&peer) if reach[peer as usize] == UNSEEN => arrival = Some(peer),
                    Some(&peer) => {
                        reach[node] = reach[node].min(reach[peer as usize]);
                        visit.links_done += 1;
                    }
                    None => {
                        if reach[node] == visit.height {
                            for member in open.drain(visit.height as usize - 1..) {
                                reach[member as usize] = FINISHED;
                                found.members.push(member);
                            }
                            found.bounds.push(found.members.len());
                        }
                        visits.pop();
                    }
                }
            }
        }
        found
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.bounds.windows(2).map(|ends| &self.members[ends[0]..ends[1]])
    }
}
