//! Some of a problem's statements, as grades that span the domain see them.

use std::sync::Arc;

use rayon::prelude::*;

use super::block::Block;
use super::cloud::Cloud;
use super::coverage::Coverage;
use super::sampling::Sampler;
use crate::network::frame::Frame;
use crate::network::stack::Stack;
use crate::numerics::random::Random;
use crate::operator::constraint::{Axis, Constraint, Role};
use crate::operator::system::System;

#[derive(Clone)]
pub struct Statements<'a> {
    pub system: &'a System,
    pub constraints: Vec<Arc<Constraint>>,
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub frame: Frame,
}

impl<'a> Statements<'a> {
    pub fn whole(system: &'a System) -> Self {
        let (low, high): (Vec<f64>, Vec<f64>) = system.domain().coordinates.iter().map(|c| (c.low, c.high)).unzip();
        // Only patches choose how much to smooth.
        let constraints =
            system.constraints.iter().filter(|constraint| constraint.role != Role::Prior).cloned().collect();
        Self { system, constraints, low, high, frame: Frame::of_domain(system.domain()) }
    }

    /// The same place, where the statements say only that the solution is the user's guess.
    pub fn of_guess(&self) -> Self {
        self.with(&self.system.guess)
    }

    /// The same place, with other statements.
    pub fn with(&self, constraints: &[Arc<Constraint>]) -> Self {
        Self { constraints: constraints.to_vec(), ..self.clone() }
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
            running.filter(|(c, _)| c.set.highest() == 0).for_each(|(_, cloud)| cloud.append(self.ends()));
        }
        clouds
    }

    /// Points just inside the ends, where a jump or a singularity could hide behind the outermost of the others.
    fn ends(&self) -> Cloud {
        let inset = 1e-11 * self.frame.radius[0];
        let (first, last) = ((self.low[0] + inset).next_up(), (self.high[0] - inset).next_down());
        Cloud::of_points(1, vec![first, last]).with_total(1e-3)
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
        let mut block = Block::new(index, self.constraints[index].clone(), cloud, coverage);
        // Only a branch that is not taken reaches outside, and it must still read something finite.
        if !block.constraint.is_local() {
            block.points.chunks_exact_mut(self.dimension()).for_each(|point| self.system.domain().bring_in(point));
        }
        block
    }
}
