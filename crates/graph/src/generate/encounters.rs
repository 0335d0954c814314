//! When moving nodes are in range of each other.
//!
//! Time is cut into windows only to find the legs that are near each other. A contact's ends come
//! from the two legs alone, so they depend neither on the windows nor on the duration.

use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::waypoint::{Leg, Motion, Point, Walker};
use crate::contacts::Contacts;
use crate::graph::Edge;

/// How much more often waypoint nodes meet than uniform ones, since they crowd the middle.
const CROWDING: f64 = 1.4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Encounters {
    pub nodes: u32,
    pub motion: Motion,
    pub radius: f64,
    pub duration: u64,
}

/// The part of a node's leg that lies in a window.
#[derive(Clone, Copy, Default)]
struct Piece {
    middle: Point,
    node: u32,
    leg: Leg,
}

impl Encounters {
    pub fn expected_contacts(&self) -> f64 {
        let relative_speed = 4.0 / PI * self.motion.mean_speed();
        let border = 2.0 * self.radius * (1.0 - self.radius / SQRT_2).max(0.0);
        let later = CROWDING * border * relative_speed * self.duration as f64;
        self.pairs_within(self.radius) + self.pairs_within(SQRT_2) * later
    }

    /// About how many legs and pairs of legs the search looks at.
    pub fn effort(&self) -> f64 {
        let windows = self.duration as f64 / self.window() as f64;
        windows * (f64::from(self.nodes) + self.pairs_within(self.reach()))
    }

    fn pairs_within(&self, distance: f64) -> f64 {
        let nodes = f64::from(self.nodes);
        nodes * (nodes - 1.0) / 2.0 * (CROWDING * PI * distance * distance).min(1.0)
    }

    /// Long enough to cross the radius, or the space between neighbours if that is more.
    fn window(&self) -> u64 {
        let stride = self.radius.max(0.7 / f64::from(self.nodes).sqrt());
        ((stride / self.motion.fastest * 1e9) as u64).max(1)
    }

    /// How far apart the middles of two pieces that meet can be, with room for rounding.
    fn reach(&self) -> f64 {
        self.radius + self.motion.fastest * (self.window() + 4) as f64 * 1.001e-9
    }

    /// Fills `edges` with the pairs that ever meet, in the order of their first contact.
    pub fn find(&self, edges: &mut Vec<Edge>, seed: u64) -> Contacts {
        let start = |node| Walker::stationary(&self.motion, seed, node);
        let mut walkers: Vec<Walker> = (0..self.nodes).map(start).collect();
        let mut listed = Vec::<(u32, Range<u64>)>::new();
        // Where in `listed` each pair's latest contact is.
        let mut latest = FxHashMap::<Edge, usize>::default();
        let (mut pieces, mut begun, mut grid) = (Vec::new(), Vec::new(), Grid::default());
        let (mut now, last) = (0_u64, self.duration.max(1));
        while now < last {
            let window = now..now.saturating_add(self.window()).min(last);
            self.walk(&mut walkers, &window, &mut pieces);
            grid.for_near_pairs(&pieces, self.reach(), |a, b| {
                let (a, b) = if a.node < b.node { (a, b) } else { (b, a) };
                if let Some(span) = in_range(&a.leg, &b.leg, self.radius)
                    && window.contains(&span.start)
                {
                    begun.push((span.start, Edge { source: a.node, target: b.node }, span.end));
                }
            });
            begun.sort_unstable();
            for (start, pair, end) in begun.drain(..) {
                let end = if end < self.duration { end } else { Contacts::NEVER };
                let place = latest.entry(pair).or_insert(usize::MAX);
                let edge = match listed.get_mut(*place) {
                    Some((_, span)) if span.end == start => {
                        span.end = end;
                        continue;
                    }
                    Some((edge, _)) => *edge,
                    None => {
                        edges.push(pair);
                        edges.len() as u32 - 1
                    }
                };
                *place = listed.len();
                listed.push((edge, start..end));
            }
            now = window.end;
        }
        drop(latest);
        Contacts::new(edges.len(), listed, self.duration)
    }

    /// Takes each node through a window, and leaves the pieces of its path in `pieces`.
    fn walk(&self, walkers: &mut [Walker], window: &Range<u64>, pieces: &mut Vec<Piece>) {
        pieces.clear();
        for (node, walker) in (0..).zip(walkers) {
            loop {
                let leg = walker.leg;
                let (from, until) = (leg.start.max(window.start), leg.end.min(window.end));
                pieces.push(Piece { middle: leg.position(from.midpoint(until)), node, leg });
                if leg.end <= window.end {
                    walker.next_leg(&self.motion);
                }
                if leg.end >= window.end {
                    break;
                }
            }
        }
    }
}

/// The time in which two legs are both under way and within the radius of each other.
fn in_range(a: &Leg, b: &Leg, radius: f64) -> Option<Range<u64>> {
    let (from, until) = (a.start.max(b.start), a.end.min(b.end));
    if from >= until {
        return None;
    }
    let less = |a: Point, b: Point| [a[0] - b[0], a[1] - b[1]];
    let ([x, y], [u, v]) = (less(a.position(from), b.position(from)), less(a.velocity, b.velocity));
    let squared_speed = u * u + v * v;
    if squared_speed == 0.0 {
        return (x * x + y * y <= radius * radius).then_some(from..until);
    }
    // This form of the discriminant keeps its digits when the radius is small.
    let miss = x * v - y * u;
    let discriminant = squared_speed * radius * radius - miss * miss;
    if discriminant <= 0.0 {
        return None;
    }
    let (approach, root) = (-(x * u + y * v), discriminant.sqrt());
    let time = |root: f64| from.saturating_add(((approach + root) / squared_speed + 0.5) as u64);
    Some(time(-root)..time(root).min(until)).filter(|span| !span.is_empty())
}

/// Pieces sorted into squares, so that only those in adjacent squares are compared.
#[derive(Default)]
struct Grid {
    starts: Vec<usize>,
    sorted: Vec<Piece>,
}

impl Grid {
    fn for_near_pairs(
        &mut self,
        pieces: &[Piece],
        reach: f64,
        mut visit: impl FnMut(&Piece, &Piece),
    ) {
        let Self { starts, sorted } = self;
        let side = (reach.recip() as usize).clamp(1, 2 * pieces.len().isqrt());
        let band = |coordinate: f64| ((coordinate * side as f64) as usize).min(side - 1);
        let square = |piece: &Piece| band(piece.middle[1]) * side + band(piece.middle[0]);
        starts.clear();
        starts.resize(side * side + 1, 0);
        pieces.iter().for_each(|piece| starts[square(piece)] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        sorted.resize(pieces.len(), Piece::default());
        for piece in pieces {
            starts[square(piece)] -= 1;
            sorted[starts[square(piece)]] = *piece;
        }
        for (index, piece) in sorted.iter().enumerate() {
            let [x, y] = piece.middle;
            let (left, right) = (band(x).saturating_sub(1), (band(x) + 2).min(side));
            for row in band(y)..(band(y) + 2).min(side) {
                let near = starts[row * side + left].max(index + 1)..starts[row * side + right];
                for other in &sorted[near] {
                    let [dx, dy] = [other.middle[0] - x, other.middle[1] - y];
                    if dx * dx + dy * dy <= reach * reach {
                        visit(piece, other);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: u64 = 1_000_000_000;

    fn positions(walkers: &mut [Walker], motion: &Motion, time: u64) -> Vec<Point> {
        let position = |walker: &mut Walker| {
            while walker.leg.end <= time {
                walker.next_leg(motion);
            }
            walker.leg.position(time)
        };
        walkers.iter_mut().map(position).collect()
    }

    #[test]
    fn contacts_agree_with_the_distances_at_sampled_times() {
        for (nodes, radius, pause) in [(60, 0.02, 0.0), (40, 0.15, 3e9), (8, 0.9, 1e9)] {
            let motion = Motion { slowest: 0.02, fastest: 0.3, pause };
            let mut edges = Vec::new();
            let contacts =
                Encounters { nodes, motion, radius, duration: 60 * SECOND }.find(&mut edges, 7);
            let mut walkers: Vec<_> =
                (0..nodes).map(|node| Walker::stationary(&motion, 7, node)).collect();
            // Beside even steps, 2 ns on either side of some starts and ends.
            let ends = contacts.spans().step_by(5).flat_map(|span| [span.start, span.end]);
            let ends = ends.filter(|time| (2..59 * SECOND).contains(time));
            let mut times: Vec<u64> = ends.flat_map(|time| [time - 2, time + 2]).collect();
            times.extend((0..60 * SECOND).step_by(37_000_001));
            times.sort_unstable();
            for time in times {
                let at = positions(&mut walkers, &motion, time);
                let is_near = |&Edge { source, target }: &Edge| {
                    let (a, b) = (at[source as usize], at[target as usize]);
                    libm::hypot(a[0] - b[0], a[1] - b[1]) <= radius
                };
                let pairs = (0..nodes).flat_map(|source| {
                    (source + 1..nodes).map(move |target| Edge { source, target })
                });
                let is_up = |&edge: &usize| contacts.of(edge).iter().any(|it| it.contains(&time));
                let mut up: Vec<Edge> = (0..edges.len()).filter(is_up).map(|e| edges[e]).collect();
                up.sort_unstable();
                assert_eq!(up, pairs.filter(is_near).collect::<Vec<_>>(), "{radius} at {time}");
            }
        }
    }

    #[test]
    fn the_start_is_like_any_later_time() {
        let motion = Motion { slowest: 0.01, fastest: 0.2, pause: 4e9 };
        let mut walkers: Vec<_> =
            (0..20_000).map(|node| Walker::stationary(&motion, 1, node)).collect();
        let mut means = |time| {
            let at = positions(&mut walkers, &motion, time);
            let spread = at.iter().map(|[x, _]| (x - 0.5).powi(2));
            let speeds =
                walkers.iter().map(|it| libm::hypot(it.leg.velocity[0], it.leg.velocity[1]));
            [spread.sum::<f64>(), speeds.sum()]
        };
        let [first, soon, late] = [0, 3 * SECOND, 500 * SECOND].map(&mut means);
        for (early, late) in [first, soon].concat().into_iter().zip(late.repeat(2)) {
            assert!((early / late - 1.0).abs() < 0.04, "{early} and {late}");
        }
    }
}
