//! Gauss rules on the part of a box that lies inside the region, and on the walls that cross it.

use std::sync::Arc;

use super::domain::Domain;
use super::lines::{Accept, Lines, Surface};
use super::piece::Piece;
use super::rule::Rule;
use super::wall::Wall;
use crate::expression::level::Level;
use crate::settings::HAIR;
use crate::spatial::bounds::{Bounds, PerAxis, Point};

/// All that can cut a box.
pub struct Geometry<'a> {
    pub domain: &'a Domain,
    pub pieces: Vec<Piece>,
    /// The surfaces on which a formula switches, or the region's tests do.
    switches: Vec<Arc<Level>>,
    /// The axes that shapes see.
    pub space: Vec<usize>,
    /// Whether its rules are for integrals. They then take more points, and a wall's weights add up to its true size.
    is_exact: bool,
}

impl<'a> Geometry<'a> {
    /// For patches. Planes across an axis lie on their faces, and so cut none.
    pub fn new(domain: &'a Domain, switches: &[Arc<Level>]) -> Self {
        let mut geometry = Self { is_exact: false, ..Self::for_integrals(domain, switches) };
        geometry.switches.retain(|switch| switch.across().is_none());
        geometry
    }

    pub fn for_integrals(domain: &'a Domain, switches: &[Arc<Level>]) -> Self {
        Self {
            domain,
            pieces: domain.region.leaves().into_iter().flatten().flat_map(|shape| shape.pieces()).collect(),
            switches: [switches, &domain.region.levels()].concat(),
            space: domain.space_axes().collect(),
            is_exact: true,
        }
    }

    pub fn holds(&self, point: &Point) -> bool {
        self.domain.holds(point)
    }

    pub fn meets(&self, piece: &Piece, bounds: &Bounds) -> bool {
        piece.meets(self.domain.position(&bounds.low), self.domain.position(&bounds.high))
    }

    fn lines<'l>(&'l self, bounds: &Bounds, nodes: PerAxis, accept: Accept<'l>) -> Lines<'l> {
        let inner = bounds.inset(HAIR);
        Lines {
            domain: self.domain,
            space: &self.space,
            bounds: *bounds,
            nodes,
            accept,
            pieces: self.pieces.iter().filter(|piece| self.meets(piece, &inner)).collect(),
            switches: self.switches.iter().map(|switch| &**switch).filter(|switch| crosses(switch, &inner)).collect(),
            order: [0, 1, 2],
            wall: None,
            is_exact: self.is_exact,
        }
    }

    /// A rule on the points of `bounds` that pass a test, which may change only across an outline or a switch.
    pub fn volume(&self, bounds: &Bounds, nodes: PerAxis, accept: Accept) -> Rule {
        let (lines, mut rule) = (self.lines(bounds, nodes, accept), Rule::default());
        if lines.pieces.is_empty() && lines.switches.is_empty() {
            return if accept(&bounds.centre()) { Rule::grid(bounds, nodes) } else { rule };
        }
        lines.fill(0, bounds.centre(), 1.0, &mut rule);
        rule
    }

    /// A rule on the part of a wall that has `cell` on its inner side. `bounds` may be a slice of the cell.
    /// Seams lie between cells, and have none.
    pub fn wall(&self, wall: &Wall, (cell, bounds): (&Bounds, &Bounds), nodes: PerAxis, accept: Accept) -> Rule {
        let (mut rule, outer) = (Rule::default(), bounds.inset(-HAIR));
        let (surface, axes): (Surface, Vec<usize>) = match wall {
            Wall::Face { axis, level } => return self.face((*axis, *level), (cell, bounds), nodes, accept),
            Wall::Piece(piece) if self.meets(piece, &outer) => {
                (Surface::Piece(piece), self.space[..=piece.parameters()].to_vec())
            }
            Wall::Level(level) if crosses(level, &outer) => (Surface::Level(level), level.axes().collect()),
            Wall::Interface(level) if crosses(level, &outer) => (Surface::Interface(level), level.axes().collect()),
            _ => return rule,
        };
        let mut lines = self.lines(bounds, nodes, accept);
        match surface {
            Surface::Piece(piece) => lines.pieces.push(piece),
            Surface::Level(level) | Surface::Interface(level) if !lines.switches.contains(&level) => {
                lines.switches.push(level)
            }
            _ => {}
        }
        lines.wall = Some((surface, *cell));
        if let Wall::Piece(Piece::Sheet(sheet)) = wall
            && self.is_exact
            && sheet.dimension() == self.space.len()
        {
            lines.on_facets(sheet, &mut rule);
            return rule;
        }
        for axis in axes.into_iter().filter(|&axis| !bounds.is_flat(axis)) {
            lines.order.sort_by_key(|&other| (other == axis, other));
            lines.fill(0, bounds.centre(), 1.0, &mut rule);
        }
        let mut order: Vec<usize> = (0..rule.points.len()).collect();
        order.sort_by(|&a, &b| rule.points[a].partial_cmp(&rule.points[b]).unwrap_or(a.cmp(&b)));
        rule.select(order.into_iter())
    }

    fn face(
        &self,
        (axis, level): (usize, f64),
        (cell, bounds): (&Bounds, &Bounds),
        nodes: PerAxis,
        accept: Accept,
    ) -> Rule {
        let (mut rule, hair, face) = (Rule::default(), cell.hair(axis), bounds.flattened(axis, level));
        let size: f64 = face.axes().filter(|_| self.is_exact).map(|axis| face.width(axis)).product();
        for sign in
            [-1.0, 1.0].into_iter().filter(|sign| (cell.low[axis]..cell.high[axis]).contains(&(level - sign * hair)))
        {
            let is_boundary = |point: &Point| {
                let beside = |step: f64| std::array::from_fn(|k| if k == axis { level + step } else { point[k] });
                self.holds(&beside(-sign * hair)) && !self.holds(&beside(sign * hair)) && accept(point)
            };
            let Rule { points, weights, .. } = self.volume(&face, nodes, &is_boundary);
            rule.normals
                .extend(points.iter().map(|_| std::array::from_fn::<_, 3, _>(|k| if k == axis { sign } else { 0.0 })));
            rule.weights.extend(weights.iter().map(|weight| weight * size));
            rule.points.extend(points);
        }
        rule
    }
}

fn crosses(level: &Level, bounds: &Bounds) -> bool {
    level.value.enclose(&bounds.low, &bounds.high).contains(0.0)
}
