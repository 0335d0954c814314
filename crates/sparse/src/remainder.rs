//! The graph that is left during an elimination, which gives up its nodes in order of degree.

use crate::Matrix;

/// Both directions of a link, as one of its ends sees them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub peer: u32,
    /// The weight in this end's row.
    pub outward: f64,
    /// The weight in the peer's row.
    pub inward: f64,
}

const NOWHERE: u32 = u32::MAX;

struct Node {
    /// Links to removed nodes linger here, and parallel links stay apart, until the list is tidied.
    links: Vec<Link>,
    /// The neighbours that remain. It counts untidied parallel links, so it may be too high.
    degree: u32,
    /// The degree when the list was last tidied.
    tidy_degree: u32,
    bucket: u32,
}

pub(crate) struct Remainder {
    nodes: Vec<Node>,
    removed: Vec<bool>,
    /// Nodes by degree. A node moves down at once, but up only when its turn comes.
    buckets: Vec<Vec<u32>>,
    lowest_bucket: usize,
    /// Where each peer stands in the list that is being tidied; otherwise `NOWHERE`.
    places: Vec<u32>,
    total_degree: usize,
}

impl Remainder {
    /// The graph with the weights of `rows`, whose transpose is `columns`.
    pub fn new(rows: &Matrix, columns: &Matrix) -> Self {
        let n = rows.size();
        let mut graph = Self {
            nodes: Vec::with_capacity(n),
            removed: vec![false; n],
            buckets: Vec::new(),
            lowest_bucket: 0,
            places: vec![NOWHERE; n],
            total_degree: 0,
        };
        let link = |peer: usize, outward, inward| Link { peer: peer as u32, outward, inward };
        for index in 0..n {
            let outward = rows.row(index).map(|(peer, weight)| link(peer, weight, 0.0));
            let inward = columns.row(index).map(|(peer, weight)| link(peer, 0.0, weight));
            let links = outward.chain(inward).collect();
            graph.nodes.push(Node { links, degree: 0, tidy_degree: 0, bucket: NOWHERE });
            graph.tidy(index);
            graph.enqueue(index);
        }
        graph
    }

    /// Twice the number of links, or a little more.
    pub fn total_degree(&self) -> usize {
        self.total_degree
    }

    /// Removes a node of about the least degree, and returns it with one link a neighbour.
    pub fn remove_next(&mut self) -> Option<(usize, Vec<Link>)> {
        loop {
            let Some(index) = self.buckets.get_mut(self.lowest_bucket)?.pop() else {
                self.lowest_bucket += 1;
                continue;
            };
            let node = &self.nodes[index as usize];
            if node.bucket as usize != self.lowest_bucket {
                continue;
            }
            if node.degree > node.bucket {
                self.enqueue(index as usize);
            } else {
                return Some((index as usize, self.remove(index as usize)));
            }
        }
    }

    /// Removes this node, and returns one link a neighbour.
    pub fn remove(&mut self, index: usize) -> Vec<Link> {
        self.tidy(index);
        self.removed[index] = true;
        self.nodes[index].bucket = NOWHERE;
        let star = std::mem::take(&mut self.nodes[index].links);
        for link in &star {
            self.nodes[link.peer as usize].degree -= 1;
        }
        self.total_degree -= 2 * star.len();
        star
    }

    pub fn join(&mut self, from: u32, link: Link) {
        if link.outward == 0.0 && link.inward == 0.0 {
            return;
        }
        let reverse = Link { peer: from, outward: link.inward, inward: link.outward };
        for (end, link) in [(from, link), (link.peer, reverse)] {
            let node = &mut self.nodes[end as usize];
            node.links.push(link);
            node.degree += 1;
        }
        self.total_degree += 2;
    }

    /// Takes stock of a node whose links have changed. A list longer than `affordable` is tidied
    /// only once half of it may be waste, so that a hub costs no more than its neighbours do.
    pub fn review(&mut self, index: usize, affordable: usize) {
        let node = &self.nodes[index];
        let length = node.links.len();
        if length <= affordable || length >= 2 * node.degree.min(node.tidy_degree) as usize {
            self.tidy(index);
        }
        if self.nodes[index].degree < self.nodes[index].bucket {
            self.enqueue(index);
        }
    }

    /// Drops the links to removed nodes and merges parallel ones.
    fn tidy(&mut self, index: usize) {
        let node = &mut self.nodes[index];
        let mut kept = 0;
        for at in 0..node.links.len() {
            let link = node.links[at];
            if self.removed[link.peer as usize] {
                continue;
            }
            let place = &mut self.places[link.peer as usize];
            if *place == NOWHERE {
                *place = kept;
                node.links[kept as usize] = link;
                kept += 1;
            } else {
                node.links[*place as usize].outward += link.outward;
                node.links[*place as usize].inward += link.inward;
            }
        }
        node.links.truncate(kept as usize);
        for link in &node.links {
            self.places[link.peer as usize] = NOWHERE;
        }
        self.total_degree = self.total_degree + kept as usize - node.degree as usize;
        (node.degree, node.tidy_degree) = (kept, kept);
    }

    fn enqueue(&mut self, index: usize) {
        let node = &mut self.nodes[index];
        node.bucket = node.degree;
        let bucket = node.bucket as usize;
        if bucket >= self.buckets.len() {
            self.buckets.resize_with(bucket + 1, Vec::new);
        }
        self.buckets[bucket].push(index as u32);
        self.lowest_bucket = self.lowest_bucket.min(bucket);
    }
}
