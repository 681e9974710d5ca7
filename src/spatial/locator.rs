//! Finds boxes by position, through a bounding volume hierarchy.

use super::bounds::{AXES, Bounds, Point};

#[derive(Clone, Debug)]
pub struct Locator {
    /// In preorder, so a node's first child follows it. Each has its hull, and its second child or its box.
    nodes: Vec<(Bounds, Content)>,
}

#[derive(Clone, Copy, Debug)]
enum Content {
    Leaf(usize),
    Fork(usize),
}

impl Locator {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Self {
        let mut boxes: Vec<(usize, Bounds)> = boxes.into_iter().enumerate().collect();
        let mut locator = Self { nodes: Vec::with_capacity(2 * boxes.len()) };
        locator.build(&mut boxes);
        locator
    }

    fn build(&mut self, boxes: &mut [(usize, Bounds)]) {
        let Some(hull) = boxes.iter().map(|pair| pair.1).reduce(|a, b| a.hull(&b)) else { return };
        let index = self.nodes.len();
        self.nodes.push((hull, Content::Leaf(boxes[0].0)));
        if boxes.len() > 1 {
            let filled = |axis: &usize| boxes.iter().map(|pair| pair.1.width(*axis)).sum::<f64>() / hull.width(*axis);
            let axis = hull.axes().min_by(|a, b| filled(a).total_cmp(&filled(b))).unwrap_or(AXES - 1);
            boxes.sort_by(|a, b| a.1.low[axis].total_cmp(&b.1.low[axis]));
            let (first, second) = boxes.split_at_mut(boxes.len() / 2);
            self.build(first);
            self.nodes[index].1 = Content::Fork(self.nodes.len());
            self.build(second);
        }
    }

    /// The box round them all, of which there must be one.
    pub fn hull(&self) -> Bounds {
        self.nodes[0].0
    }

    /// The boxes that touch `wanted`, in increasing order.
    pub fn touching(&self, wanted: &Bounds) -> Vec<usize> {
        let mut found = Vec::new();
        self.any_touching(wanted, |index| {
            found.push(index);
            false
        });
        found.sort_unstable();
        found
    }

    /// Whether any of the boxes that touch `wanted` passes a test.
    pub fn any_touching(&self, wanted: &Bounds, mut passes: impl FnMut(usize) -> bool) -> bool {
        self.any_below(0, wanted, &mut passes)
    }

    fn any_below(&self, node: usize, wanted: &Bounds, passes: &mut impl FnMut(usize) -> bool) -> bool {
        match self.nodes.get(node).filter(|(hull, _)| hull.touches(wanted)) {
            Some(&(_, Content::Leaf(index))) => passes(index),
            Some(&(_, Content::Fork(second))) => {
                self.any_below(node + 1, wanted, passes) || self.any_below(second, wanted, passes)
            }
            None => false,
        }
    }

    /// The nearest of the boxes that are `allowed`. A point on a shared face belongs to the box on its upper side.
    pub fn nearest(&self, point: &Point, allowed: impl Fn(usize) -> bool) -> Option<usize> {
        let mut best = (f64::INFINITY, None);
        if !self.nodes.is_empty() {
            self.search(0, point, &allowed, &mut best);
        }
        best.1
    }

    /// The box with the least `distance`, and that distance. `bound` is no more than it for any box within a hull.
    pub fn least(&self, bound: impl Fn(&Bounds) -> f64, distance: impl Fn(usize) -> f64) -> (f64, usize) {
        let (mut best, mut pending) = ((f64::INFINITY, 0), vec![(0.0, 0)]);
        while let Some((least, node)) = pending.pop() {
            match self.nodes[node].1 {
                _ if least >= best.0 => {}
                Content::Leaf(index) => {
                    best = Some((distance(index), index)).filter(|own| own.0 < best.0).unwrap_or(best)
                }
                Content::Fork(second) => {
                    let [a, b] = [node + 1, second].map(|child| (bound(&self.nodes[child].0), child));
                    pending.extend(if a.0 <= b.0 { [b, a] } else { [a, b] });
                }
            }
        }
        best
    }

    fn search(&self, node: usize, point: &Point, allowed: &impl Fn(usize) -> bool, best: &mut (f64, Option<usize>)) {
        let distance = |node: usize| {
            let (hull, whole) = (&self.nodes[node].0, &self.nodes[0].0);
            let upper_faces = whole.axes().filter(|&axis| point[axis] == hull.high[axis]).count();
            hull.distance(point, whole) + upper_faces as f64 * f64::MIN_POSITIVE
        };
        match self.nodes[node].1 {
            Content::Leaf(index) if allowed(index) => *best = (distance(node), Some(index)),
            Content::Leaf(_) => {}
            Content::Fork(second) => {
                let [a, b] = [node + 1, second].map(|child| (distance(child), child));
                for (distance, child) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
                    if distance < best.0 {
                        self.search(child, point, allowed, best);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_goes_to_the_upper_box_unless_that_is_barred() {
        let square = |k: usize| [(k % 4) as f64, (k / 4) as f64];
        let locator = Locator::new((0..16).map(|k| Bounds::new(&square(k), &square(k).map(|x| x + 1.0))));
        assert_eq!(locator.nearest(&[2.0, 1.0, 0.0], |_| true), Some(6));
        assert_eq!(locator.nearest(&[4.0, 4.5, 0.0], |_| true), Some(15));
        assert_eq!(locator.nearest(&[2.5, 1.0, 0.0], |k| k < 4), Some(2));
        assert_eq!(locator.touching(&Bounds::new(&[1.0, 0.2], &[1.0, 1.5])), [0, 1, 4, 5]);
    }
}
