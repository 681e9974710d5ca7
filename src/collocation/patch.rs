//! The part of a problem that one stack of grades solves: all of it, or one window in time.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::block::Block;
use super::cloud::Cloud;
use super::coverage::Coverage;
use super::sampling::Sampler;
use crate::error::Result;
use crate::expression::graph::{Graph, Node, Probe};
use crate::network::frame::Frame;
use crate::network::jet::JetSet;
use crate::network::stack::{Stack, Window, fill_from_windows};
use crate::numerics::random::Random;
use crate::operator::constraint::{Axis, Constraint, Role};
use crate::operator::system::System;

#[derive(Clone)]
pub struct Patch<'a> {
    pub system: &'a System,
    pub constraints: Vec<Arc<Constraint>>,
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub frame: Frame,
    /// The finished windows before this one along `axis`.
    pub past: &'a [Window],
    pub axis: usize,
    pub is_window: bool,
}

impl<'a> Patch<'a> {
    pub fn whole(system: &'a System) -> Self {
        let (low, high) = system.domain().coordinates.iter().map(|c| (c.low, c.high)).unzip();
        Self::between(system, low, high)
    }

    fn between(system: &'a System, low: Vec<f64>, high: Vec<f64>) -> Self {
        let frame = Frame {
            centre: low.iter().zip(&high).map(|(&low, &high)| f64::midpoint(low, high)).collect(),
            radius: low.iter().zip(&high).map(|(low, high)| (high - low) / 2.0).collect(),
            periodic: system.domain().coordinates.iter().map(|c| c.periodic).collect(),
        };
        Self { system, constraints: system.constraints.clone(), low, high, frame, past: &[], axis: 0, is_window: false }
    }

    /// The window from the end of `past` to `end`. After the first, continuity replaces the initial conditions.
    pub fn window(system: &'a System, axis: usize, past: &'a [Window], end: f64) -> Result<Self> {
        let Self { mut low, mut high, .. } = Self::whole(system);
        (low[axis], high[axis]) = (past.last().map_or(low[axis], |window| window.end), end);
        let mut patch = Self { past, axis, is_window: true, ..Self::between(system, low, high) };
        if !past.is_empty() {
            patch.constraints.retain(|constraint| constraint.axes[axis] == Axis::Free);
            for (component, order) in system.orders_along(axis).into_iter().enumerate() {
                for lower in 0..order {
                    patch.constraints.push(Arc::new(patch.continuity(component, lower)?));
                }
            }
        }
        Ok(patch)
    }

    /// One bit before the start belongs to the last window, so continuity is an ordinary statement.
    fn continuity(&self, component: usize, order: usize) -> Result<Constraint> {
        let (mut graph, start) = (Graph::default(), self.low[self.axis]);
        let [after, before] = [start, start.next_down()].map(|time| {
            let at = vec![(self.axis, graph.constant(time))];
            graph.insert(Node::Probe(Probe { component, order: vec![self.axis; order], at }))
        });
        let residual = graph.sub(after, before);
        let mut constraint = Constraint::everywhere(&mut graph, residual, Role::Condition, self.dimension())?;
        constraint.axes[self.axis] = Axis::Pinned(start);
        constraint.filter.clone_from(&self.system.supports[component]);
        constraint.text = "continuity with the window before".to_owned();
        Ok(constraint)
    }

    /// The same place, where the statements say only that the solution is the user's guess.
    pub fn of_guess(&self) -> Self {
        Self { constraints: self.system.guess.clone(), ..self.clone() }
    }

    pub fn dimension(&self) -> usize {
        self.low.len()
    }

    pub fn is_linear(&self) -> bool {
        self.constraints.iter().all(|constraint| constraint.program.is_linear)
    }

    pub fn empty_stack(&self) -> Stack {
        Stack::new(self.frame.clone(), self.system.components())
    }

    pub fn sampler<'s>(&'s self, coverage: &'s Coverage) -> Sampler<'s> {
        Sampler { domain: self.system.domain(), low: &self.low, high: &self.high, frame: &self.frame, coverage }
    }

    /// Fresh points for each constraint.
    pub fn clouds(&self, coverage: &Coverage, random: &mut Random) -> Vec<Cloud> {
        let seeds: Vec<u64> = self.constraints.iter().map(|_| random.seed()).collect();
        let draw = |(constraint, seed): (&Arc<Constraint>, u64)| {
            self.sampler(coverage).draw(constraint, &mut Random::new(seed))
        };
        let mut clouds: Vec<Cloud> = self.constraints.par_iter().zip(seeds).map(draw).collect();
        if self.dimension() == 1 {
            let running = self.constraints.iter().zip(&mut clouds).filter(|(c, _)| {
                c.axes[0] == Axis::Free && c.filter.is_none() && c.walls.is_none() && c.role != Role::Data
            });
            running
                .filter(|(c, _)| self.is_window || c.set.highest() == 0)
                .for_each(|(_, cloud)| cloud.append(self.ends()));
        }
        clouds
    }

    /// Points just inside the ends, where a jump or a singularity could hide behind the outermost of the others.
    fn ends(&self) -> Cloud {
        let inset = if self.is_window { 1e-8 } else { 1e-11 } * self.frame.radius[0];
        let (first, last) = ((self.low[0] + inset).next_up(), (self.high[0] - inset).next_down());
        Cloud::of_points(1, if self.is_window && self.past.is_empty() { vec![last] } else { vec![first, last] })
            .with_total(1e-3)
    }

    pub fn blocks(&self, clouds: &[Cloud], coverage: &Coverage) -> Vec<Block> {
        let mut jobs = Vec::new();
        for (index, cloud) in clouds.iter().enumerate() {
            let size = Block::rows_for(&self.constraints[index]);
            jobs.extend((0..cloud.count()).step_by(size).map(|start| (index, start..cloud.count().min(start + size))));
        }
        let build = |(index, rows): (usize, std::ops::Range<usize>)| {
            self.block(index, clouds[index].select(&rows.collect::<Vec<_>>()), coverage)
        };
        jobs.into_par_iter().map(build).collect()
    }

    pub fn block(&self, index: usize, cloud: Cloud, coverage: &Coverage) -> Block {
        let edges: Vec<f64> =
            self.past.iter().map(|window| window.start).chain(self.past.last().map(|w| w.end)).collect();
        let mut block = Block::new(index, self.constraints[index].clone(), cloud, coverage, (self.axis, &edges));
        let dimension = self.dimension();
        // Only a branch that is not taken reaches outside, and it must still read something finite.
        if !block.constraint.is_local() {
            block.points.chunks_exact_mut(dimension).for_each(|point| self.system.domain().bring_in(point));
        }
        let earlier =
            |point: &usize| !self.past.is_empty() && block.points[point * dimension + self.axis] < self.low[self.axis];
        block.past = (0..block.point_count()).filter(earlier).collect();
        block
    }

    /// The jets of `stack` at a block's points, or of the earlier windows at those that lie in them.
    pub fn jets(&self, stack: &Stack, block: &Block) -> Mat<f64> {
        let mut jets = stack.jets(&block.points, block.set());
        fill_from_windows(self.past, self.axis, &block.points, block.past.iter().copied(), block.set(), &mut jets);
        jets
    }

    /// The jets of the state at the end of the last window, held still in time.
    pub fn held_jets(&self, points: &[f64], set: &JetSet) -> Mat<f64> {
        let Some(last) = self.past.last() else { return self.empty_stack().jets(points, set) };
        let mut held = points.to_vec();
        held.chunks_exact_mut(self.dimension()).for_each(|point| point[self.axis] = last.end);
        let (mut jets, count) = (last.stack.jets(&held, set), points.len() / self.dimension());
        for slot in (0..set.slots()).filter(|&slot| set.orders[slot].contains(&self.axis)) {
            jets.get_mut(slot * count..(slot + 1) * count, ..).fill(0.0);
        }
        jets
    }
}
