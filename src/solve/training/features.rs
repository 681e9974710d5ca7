//! Points that follow frozen features. Units that read those are sharpest where they are, and would cheat between even points.

use rayon::prelude::*;

use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::network::grade::Source;
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::numerics::dense::add_product;
use crate::numerics::random::Random;
use crate::operator::constraint::Role;

/// How many candidates are drawn for each point kept.
const POOL: usize = 10;

/// Points for each statement, half of them where the last hidden layer of `grade` changes fastest.
pub fn clouds(
    statements: &Statements,
    (stack, grade): (&Stack, usize),
    coverage: &Coverage,
    random: &mut Random,
) -> Vec<Cloud> {
    let mut clouds = statements.clouds(coverage, random);
    let (sampler, each) = (statements.sampler(coverage), clouds.iter_mut().zip(&statements.constraints));
    for (cloud, constraint) in each.filter(|(cloud, c)| c.role != Role::Data && cloud.count() > 10) {
        let (count, seeds) = (cloud.count(), [(); POOL - 1].map(|()| random.seed()));
        let draws: Vec<Cloud> =
            seeds.par_iter().map(|&seed| sampler.draw(constraint, &mut Random::new(seed))).collect();
        draws.into_iter().for_each(|draw| cloud.append(draw));
        *cloud = cloud.thinned(&steepness(stack, grade, cloud), count, random);
    }
    clouds
}

/// How fast a grade's last hidden layer changes and bends at each point.
pub fn steepness(stack: &Stack, grade: usize, cloud: &Cloud) -> Vec<f64> {
    let Ok(set) = JetSet::new((0..cloud.dimension).map(|axis| vec![axis; 2])) else { return vec![1.0; cloud.count()] };
    let part = |points: &[f64]| {
        let (count, hidden) = (points.len() / cloud.dimension, stack.source(Source::Hidden(grade), points, &set));
        let mut squares = vec![0.0; hidden.nrows()];
        (0..hidden.ncols())
            .map(|unit| hidden.col_as_slice(unit))
            .for_each(|jets| add_product(&mut squares, 1.0, jets, jets));
        let rate = |point: usize, slot: usize| {
            let (order, size) = (&set.orders[slot], squares[slot * count + point].sqrt());
            stack.frame.radius[order[0]] * if order.len() == 2 { size.sqrt() } else { size }
        };
        (0..count)
            .map(|point| (1..set.slots()).map(|slot| rate(point, slot)).sum::<f64>().powf(1.3))
            .collect::<Vec<_>>()
    };
    cloud.points.par_chunks(128 * cloud.dimension).flat_map_iter(part).collect()
}
