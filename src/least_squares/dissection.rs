//! The order of elimination: nested dissection of the blocks by planes (George, 1973).
//!
//! A row on `k` blocks, `a1 + ... + ak`, is stretched into the `k` rows `sqrt(k) (aj + s(j-1) - sj)` by `k - 1`
//! interface unknowns `s`, which leaves its least square as it was (Grcar, 1990). Each row then reads one block, and
//! each interface unknown is eliminated where the two blocks that share it meet.

use std::ops::Range;

use super::matrix::{Cost, Elimination, Matrix};
use crate::spatial::bounds::{AXES, Point};

/// The least share of the blocks on either side of a plane, which keeps the tree shallow.
const BALANCE: f64 = 0.2;

/// Unknowns that are eliminated together: a block's, an interface's or the border's.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    /// The size of the subtree at whose root it goes. Sorted by this, a child's groups keep their order in its parent.
    subtree: usize,
    id: usize,
    size: usize,
}

/// A block's part in a link, with the places in its front of the interface unknowns before and after it.
pub struct Attachment {
    pub link: usize,
    pub part: usize,
    pub interfaces: [Option<usize>; 2],
}

pub enum Below {
    Block {
        block: usize,
        attachments: Vec<Attachment>,
    },
    /// Each child, with the place in this front of each unknown that it passes up.
    Children(Vec<(Front, Vec<usize>)>),
}

pub struct Front {
    pub eliminated: usize,
    pub passed: usize,
    pub below: Below,
    /// The rank that holds all the blocks under it, if one does.
    pub holder: Option<usize>,
}

pub struct Dissection {
    /// It eliminates the border.
    pub root: Front,
}

enum Tree {
    Leaf(usize),
    Fork(Range<usize>, Box<[Tree; 2]>),
}

type Edge = ([usize; 2], usize);

impl Dissection {
    pub fn new(matrix: &dyn Matrix) -> Self {
        let layout = matrix.layout();
        let centres: Vec<Point> = (0..layout.columns.len()).map(|block| matrix.centre(block)).collect();
        let edges =
            layout.links.iter().flat_map(|link| link.blocks.windows(2).map(|pair| ([pair[0], pair[1]], link.rows)));
        let (mut order, mut rank): (Vec<usize>, _) = ((0..centres.len()).collect(), vec![0; centres.len()]);
        order.sort_by_key(|&block| matrix.holder(block));
        let (edges, mut first): (Vec<Edge>, _) = (edges.collect(), 0);
        let of_one_holder = |blocks: &mut [usize]| {
            let (holder, start) = (matrix.holder(blocks[0]), first);
            let inner = edges.iter().filter(|(pair, _)| pair.iter().all(|&block| matrix.holder(block) == holder));
            first += blocks.len();
            (start..first, bisect(blocks, start, inner.copied().collect(), &centres, &mut rank))
        };
        let tree =
            Tree::over(order.chunk_by_mut(|&a, &b| matrix.holder(a) == matrix.holder(b)).map(of_one_holder).collect());
        order.iter().enumerate().for_each(|(place, &block)| rank[block] = place);

        let mut attached = vec![Vec::new(); order.len()];
        let mut ids = 0..;
        for (index, link) in layout.links.iter().enumerate() {
            let mut parts: Vec<usize> = (0..link.blocks.len()).collect();
            parts.sort_by_key(|&part| rank[link.blocks[part]]);
            let mut before = None;
            for (k, &part) in parts.iter().enumerate() {
                let after = parts.get(k + 1).zip(ids.next()).map(|(&next, id)| Group {
                    subtree: tree.meeting([part, next].map(|part| rank[link.blocks[part]])),
                    id,
                    size: link.rows,
                });
                attached[link.blocks[part]].push((index, part, [std::mem::replace(&mut before, after.clone()), after]));
            }
        }
        let border = Group { subtree: usize::MAX, id: 0, size: layout.border };
        let leaf = |block: usize| {
            let interfaces = attached[block].iter().flat_map(|(_, _, pair)| pair.iter().flatten().cloned());
            let mut groups: Vec<Group> = interfaces.chain([border.clone()]).collect();
            groups.sort_unstable();
            let starts = starts(&groups);
            let place = |group: &Group| starts[groups.partition_point(|other| other < group)];
            let attach = |(link, part, pair): &(usize, usize, [Option<Group>; 2])| Attachment {
                link: *link,
                part: *part,
                interfaces: pair.each_ref().map(|group| group.as_ref().map(place)),
            };
            let below = Below::Block { block, attachments: attached[block].iter().map(attach).collect() };
            (
                Front {
                    eliminated: layout.columns[block],
                    passed: starts[groups.len()],
                    below,
                    holder: matrix.holder(block),
                },
                groups,
            )
        };
        Self { root: join(vec![tree.fronts(&leaf)], usize::MAX).0 }
    }

    pub fn cost(&self, elimination: Elimination) -> Cost {
        let cost = self.root.cost(elimination);
        Cost { transient: cost.transient * rayon::current_num_threads().min(4) as f64, ..cost }
    }
}

fn starts(groups: &[Group]) -> Vec<usize> {
    let mut starts = vec![0];
    groups.iter().for_each(|group| starts.push(starts[starts.len() - 1] + group.size));
    starts
}

/// The front over some children at the root of a subtree of this size, and the groups that it passes up.
fn join(children: Vec<(Front, Vec<Group>)>, subtree: usize) -> (Front, Vec<Group>) {
    let mut groups: Vec<Group> = children.iter().flat_map(|child| child.1.iter().cloned()).collect();
    groups.sort_unstable();
    groups.dedup();
    let (starts, done) = (starts(&groups), groups.partition_point(|group| group.subtree <= subtree));
    let places = |group: &Group| {
        let index = groups.partition_point(|other| other < group);
        starts[index]..starts[index + 1]
    };
    let holder = children[0].0.holder.filter(|&first| children.iter().all(|child| child.0.holder == Some(first)));
    let below = children.into_iter().map(|(front, passed)| (front, passed.iter().flat_map(places).collect())).collect();
    let front = Front {
        eliminated: starts[done],
        passed: starts[groups.len()] - starts[done],
        below: Below::Children(below),
        holder,
    };
    (front, groups.split_off(done))
}

impl Front {
    pub fn cost(&self, elimination: Elimination) -> Cost {
        let (n, k) = (self.eliminated as f64, self.passed as f64);
        let rows = if matches!(self.below, Below::Block { .. }) { 2.0 * n + k } else { 0.0 };
        let flops = match elimination {
            Elimination::Cholesky | Elimination::Mixed => n * n * (rows / 4.0 + n / 3.0 + k) + n * k * k,
            Elimination::Householder => 2.0 * rows * n * n + (n + k).powi(3),
        };
        let own = Cost { flops, kept: n * (n + k), transient: 2.0 * (n + k).powi(2) };
        let Below::Children(children) = &self.below else { return own };
        children.iter().map(|child| child.0.cost(elimination)).fold(own, |sum, child| Cost {
            flops: sum.flops + child.flops,
            kept: sum.kept + child.kept,
            transient: sum.transient.max(child.transient),
        })
    }
}

impl Tree {
    /// Joins the trees of some ranks, each with the places of its leaves, as their blocks were dealt out: by halves.
    fn over(mut lower: Vec<(Range<usize>, Self)>) -> Self {
        if lower.len() == 1 {
            return lower.remove(0).1;
        }
        let (span, upper) = (lower[0].0.start..lower[lower.len() - 1].0.end, lower.split_off(lower.len() / 2));
        Self::Fork(span, Box::new([lower, upper].map(Self::over)))
    }

    /// The size of the least subtree that holds the leaves in both places.
    fn meeting(&self, places: [usize; 2]) -> usize {
        let Self::Fork(span, children) = self else { return 1 };
        let holds =
            |child: &&Self| matches!(child, Self::Fork(span, _) if places.iter().all(|place| span.contains(place)));
        children.iter().find(holds).map_or(span.len(), |child| child.meeting(places))
    }

    fn fronts(&self, leaf: &impl Fn(usize) -> (Front, Vec<Group>)) -> (Front, Vec<Group>) {
        match self {
            Self::Leaf(block) => leaf(*block),
            Self::Fork(span, children) => join(children.iter().map(|child| child.fronts(leaf)).collect(), span.len()),
        }
    }
}

/// Orders `blocks`, which start at place `first`, by the plane that cuts fewest rows for the blocks that it parts.
fn bisect(blocks: &mut [usize], first: usize, edges: Vec<Edge>, centres: &[Point], rank: &mut [usize]) -> Tree {
    let count = blocks.len();
    if count == 1 {
        return Tree::Leaf(blocks[0]);
    }
    let arrange = |blocks: &mut [usize], rank: &mut [usize], axis: usize| {
        let key = |block: usize| [0, 1, 2].map(|turn| centres[block][(axis + turn) % AXES]);
        blocks.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(a.cmp(&b)));
        blocks.iter().enumerate().for_each(|(place, &block)| rank[block] = place);
    };
    let (least, mut best) = (((BALANCE * count as f64) as usize).max(1), (f64::INFINITY, 0, 1));
    for axis in 0..AXES {
        arrange(blocks, rank, axis);
        let mut steps = vec![0.0; count];
        for &([a, b], rows) in &edges {
            steps[rank[a].min(rank[b])] += rows as f64;
            steps[rank[a].max(rank[b])] -= rows as f64;
        }
        let mut cut = 1.0;
        for place in 1..=count - least {
            cut += steps[place - 1];
            let ratio = cut / (place * (count - place)) as f64;
            if place >= least && ratio < best.0 {
                best = (ratio, axis, place);
            }
        }
    }
    let (_, axis, place) = best;
    arrange(blocks, rank, axis);
    let inner = edges.into_iter().filter(|&([a, b], _)| (rank[a] < place) == (rank[b] < place));
    let (lower, upper) = inner.partition(|&([a, _], _)| rank[a] < place);
    let (left, right) = blocks.split_at_mut(place);
    let children = [bisect(left, first, lower, centres, rank), bisect(right, first + place, upper, centres, rank)];
    Tree::Fork(first..first + count, Box::new(children))
}
