//! A factor that the ranks share. Each condenses whole subtrees of the dissection by itself, and MUMPS factorises the
//! interfaces between those, spread over all of them.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use multigrade_mumps::{Cholesky, Entries, Failure};

use super::condensed::{Builder, Condensed};
use super::dissection::{Below, Dissection, Front};
use super::matrix::{Cost, Elimination, Factor, Matrix};
use crate::clock::{Clock, Halt};
use crate::ranks;

/// With fewer flops than this, every rank makes the whole factor sooner than they could confer.
const WORTH_SHARING: f64 = 1e8;
/// Subtrees are split until the busiest rank has no more than this times its share, or each has this many.
const IMBALANCE: f64 = 1.15;
const MOST_SUBTREES: usize = 3;

/// Reflections leave no Gram matrix to hand over.
pub fn pays(cost: Cost, elimination: Elimination) -> bool {
    ranks::count() > 1 && cost.flops > WORTH_SHARING && elimination != Elimination::Householder
}

struct Subtree<'a> {
    front: &'a Front,
    /// The number, in the interface system, of each unknown that it passes up.
    numbers: Vec<usize>,
    flops: f64,
}

/// The rank of each subtree, which come with the dearest first, and the flops of the busiest.
fn deal(subtrees: &[Subtree]) -> (Vec<usize>, f64) {
    let mut loads = vec![0.0f64; ranks::count()];
    let take = |subtree: &Subtree| {
        let idlest = (0..loads.len()).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
        loads[idlest] += subtree.flops;
        idlest
    };
    (subtrees.iter().map(take).collect(), loads.into_iter().fold(0.0, f64::max))
}

/// The subtrees, and the size of the system above them. Its first unknowns are the border's.
fn cut(root: &Front, elimination: Elimination) -> (Vec<Subtree<'_>>, usize) {
    let (mut subtrees, mut size) = (vec![Subtree { front: root, numbers: Vec::new(), flops: f64::INFINITY }], 0);
    while let Some(dearest) = subtrees.iter().position(|subtree| matches!(subtree.front.below, Below::Children(_))) {
        let share = subtrees.iter().map(|subtree| subtree.flops).sum::<f64>() / ranks::count() as f64;
        if subtrees.len() >= ranks::count()
            && (deal(&subtrees).1 <= IMBALANCE * share || subtrees.len() >= MOST_SUBTREES * ranks::count())
        {
            break;
        }
        let Subtree { front, numbers, .. } = subtrees.remove(dearest);
        let (all, Below::Children(children)): (Vec<usize>, _) =
            ((size..size + front.eliminated).chain(numbers).collect(), &front.below)
        else {
            break;
        };
        size += front.eliminated;
        subtrees.extend(children.iter().map(|(front, places)| Subtree {
            front,
            numbers: places.iter().map(|&place| all[place]).collect(),
            flops: front.cost(elimination).flops,
        }));
        subtrees.sort_by(|a, b| b.flops.total_cmp(&a.flops));
    }
    (subtrees, size)
}

pub struct Shared {
    own: Vec<(Condensed, Vec<usize>)>,
    /// `None` if no row reads two subtrees.
    interfaces: Option<Mutex<Cholesky>>,
    size: usize,
    border: usize,
}

impl Shared {
    /// `None` if Cholesky's method breaks down.
    pub fn new(
        matrix: &dyn Matrix,
        dissection: &Dissection,
        elimination: Elimination,
        clock: &Clock,
    ) -> Result<Option<Self>, Halt> {
        clock.check()?;
        let ((subtrees, size), builder) =
            (cut(&dissection.root, elimination), Builder::new(matrix, elimination, clock));
        let (mut own, mut entries, mut is_regular) = (Vec::new(), Entries::default(), true);
        for (subtree, _) in subtrees.iter().zip(deal(&subtrees).0).filter(|(_, rank)| *rank == ranks::own()) {
            let Some((factor, remainder)) = builder.build(subtree.front, false)? else {
                is_regular = false;
                break;
            };
            entries.reserve(subtree.numbers.len() * (subtree.numbers.len() + 1) / 2);
            for (place, &column) in subtree.numbers.iter().enumerate() {
                remainder
                    .col_as_slice(place)
                    .iter()
                    .zip(&subtree.numbers)
                    .skip(place)
                    .for_each(|(&value, &row)| entries.push(row, column, value));
            }
            own.push((factor, subtree.numbers.clone()));
        }
        if ranks::largest([f64::from(!is_regular)]) != [0.0] {
            return Ok(None);
        }
        matrix
            .ridge(None)
            .iter()
            .enumerate()
            .filter(|_| ranks::own() == 0)
            .for_each(|(k, ridge)| entries.push(k, k, ridge * ridge));
        let runs = subtrees.iter().flat_map(|subtree| subtree.numbers.chunk_by(|a, b| a + 1 == *b));
        let starts: BTreeSet<usize> = runs.flat_map(|run| [run[0], run[0] + run.len()]).chain([0, size]).collect();
        let interfaces = match (size > 0).then(|| Cholesky::new(&Vec::from_iter(starts), entries)).transpose() {
            Ok(factor) => factor.map(Mutex::new),
            Err(Failure::NotPositive) => return Ok(None),
            Err(Failure::Other(_)) => return Err(Halt::OutOfMemory),
        };
        Ok(Some(Self { own, interfaces, size, border: matrix.layout().border }))
    }
}

impl Factor for Shared {
    fn solve_normal(&self, gradient: &[f64]) -> Vec<f64> {
        let (first_border, mut between) = (gradient.len() - self.border, vec![0.0; self.size]);
        let halfway: Vec<_> = self.own.iter().map(|(factor, _)| factor.forward(gradient)).collect();
        for ((factor, numbers), passed) in self.own.iter().zip(&halfway) {
            passed.0[factor.own..].iter().zip(numbers).for_each(|(value, &number)| between[number] += value);
        }
        if let Some(interfaces) = &self.interfaces {
            ranks::sum(&mut between);
            between.iter_mut().zip(&gradient[first_border..]).for_each(|(sum, value)| *sum += value);
            match interfaces.lock().unwrap_or_else(PoisonError::into_inner).solve(&mut between) {
                Ok(()) if ranks::own() == 0 => {}
                Ok(()) => between.fill(0.0),
                // The iteration then finds the factor of no use, and takes reflections.
                Err(_) => between.fill(f64::NAN),
            }
            ranks::sum(&mut between);
        }
        let mut solution = vec![0.0; gradient.len()];
        for ((factor, numbers), mut passed) in self.own.iter().zip(halfway) {
            passed.0[factor.own..].iter_mut().zip(numbers).for_each(|(value, &number)| *value = between[number]);
            factor
                .backward(passed)
                .into_iter()
                .for_each(|(start, values)| solution[start..][..values.len()].copy_from_slice(&values));
        }
        ranks::sum(&mut solution);
        solution[first_border..].copy_from_slice(&between[..self.border]);
        solution
    }
}
