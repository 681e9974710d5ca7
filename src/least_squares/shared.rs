//! A factor that the ranks share. Each condenses the subtree of the blocks that it holds, and MUMPS factorises the
//! interfaces between those, spread over all of them.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use faer::Mat;
use multigrade_mumps::{Cholesky, Entries, Failure};

use super::condensed::{Builder, Condensed};
use super::dissection::{Below, Dissection, Front};
use super::matrix::{Elimination, Factor, Matrix};
use crate::clock::{Clock, Halt};
use crate::numerics::qr::Triangle;
use crate::ranks;

struct Subtree<'a> {
    front: &'a Front,
    /// The number, in the interface system, of each unknown that it passes up.
    numbers: Vec<usize>,
}

/// The subtree of each rank that has one, and the size of the system above them. Its first unknowns are the border's.
fn cut(root: &Front) -> (Vec<Subtree<'_>>, usize) {
    let (mut pending, mut subtrees, mut size) = (vec![Subtree { front: root, numbers: Vec::new() }], Vec::new(), 0);
    while let Some(Subtree { front, numbers }) = pending.pop() {
        let (Below::Children(children), None) = (&front.below, front.holder) else {
            subtrees.push(Subtree { front, numbers });
            continue;
        };
        let all: Vec<usize> = (size..size + front.eliminated).chain(numbers).collect();
        size += front.eliminated;
        pending.extend(
            children
                .iter()
                .map(|(front, places)| Subtree { front, numbers: places.iter().map(|&place| all[place]).collect() }),
        );
    }
    (subtrees, size)
}

/// A factor of the system above the subtrees.
enum Interfaces {
    Spread(Mutex<Cholesky>),
    /// Reflections leave no Gram matrix to hand over, so every rank takes in the remainders of all.
    Whole(Triangle),
}

impl Interfaces {
    /// `remainder` is that of this rank's subtree. `None` if Cholesky's method breaks down.
    fn spread(subtrees: &[Subtree], remainder: Mat<f64>, ridge: &[f64]) -> Result<Option<Self>, Halt> {
        let mut entries = Entries::default();
        for Subtree { numbers, .. } in subtrees.iter().filter(|subtree| subtree.is_ours()) {
            entries.reserve(numbers.len() * (numbers.len() + 1) / 2);
            for (place, &column) in numbers.iter().enumerate() {
                let below = remainder.col_as_slice(place).iter().zip(numbers).skip(place);
                below.for_each(|(&value, &row)| entries.push(row, column, value));
            }
        }
        drop(remainder);
        for (k, ridge) in ridge.iter().enumerate().filter(|(_, ridge)| ranks::own() == 0 && **ridge != 0.0) {
            entries.push(k, k, ridge * ridge);
        }
        let runs = subtrees.iter().flat_map(|subtree| subtree.numbers.chunk_by(|a, b| a + 1 == *b));
        let starts: BTreeSet<usize> =
            runs.flat_map(|run| [run[0], run[0] + run.len()]).chain([0, ridge.len()]).collect();
        match Cholesky::new(&Vec::from_iter(starts), entries) {
            Ok(factor) => Ok(Some(Self::Spread(Mutex::new(factor)))),
            Err(Failure::NotPositive) => Ok(None),
            Err(Failure::Other(_)) => Err(Halt::OutOfMemory),
        }
    }

    fn whole(subtrees: &[Subtree], remainder: &Mat<f64>, ridge: &[f64]) -> Self {
        let mut factor = Triangle::of_ridge(ridge, &vec![0.0; ridge.len()]);
        for subtree in subtrees {
            let mut rows = Mat::zeros(subtree.numbers.len(), ridge.len() + 1);
            for (place, &number) in subtree.numbers.iter().enumerate() {
                if subtree.is_ours() {
                    rows.col_mut(number).copy_from(remainder.col(place));
                }
                ranks::sum(rows.col_as_slice_mut(number));
            }
            factor.absorb(rows.as_mut());
        }
        Self::Whole(factor)
    }

    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        let spread = match self {
            Self::Whole(factor) => return factor.solve_normal(values).0,
            Self::Spread(factor) => factor,
        };
        match spread.lock().unwrap_or_else(PoisonError::into_inner).solve(&mut values) {
            Ok(()) if ranks::own() == 0 => {}
            Ok(()) => values.fill(0.0),
            // The iteration then finds the factor of no use, and takes reflections.
            Err(_) => values.fill(f64::NAN),
        }
        ranks::sum(&mut values);
        values
    }
}

impl Subtree<'_> {
    fn is_ours(&self) -> bool {
        self.front.holder == Some(ranks::own())
    }
}

pub struct Shared {
    own: Option<(Condensed, Vec<usize>)>,
    interfaces: Interfaces,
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
        let ((subtrees, size), builder) = (cut(&dissection.root), Builder::new(matrix, elimination, clock));
        let ours = subtrees.iter().find(|subtree| subtree.is_ours());
        let built = ours.map(|subtree| builder.build(subtree.front, false)).transpose()?.flatten();
        if ranks::largest([f64::from(ours.is_some() && built.is_none())]) != [0.0] {
            return Ok(None);
        }
        let ((factor, remainder), mut ridge) = (built.unzip(), matrix.ridge(None));
        let (remainder, border) = (remainder.unwrap_or_else(Mat::new), ridge.len());
        ridge.resize(size, 0.0);
        let interfaces = match elimination == Elimination::Householder || size == 0 {
            true => Some(Interfaces::whole(&subtrees, &remainder, &ridge)),
            false => Interfaces::spread(&subtrees, remainder, &ridge)?,
        };
        let own = factor.zip(ours.map(|subtree| subtree.numbers.clone()));
        Ok(interfaces.map(|interfaces| Self { own, interfaces, size, border }))
    }
}

impl Factor for Shared {
    fn solve_normal(&self, gradient: &[f64]) -> Vec<f64> {
        let (first_border, mut between) = (gradient.len() - self.border, vec![0.0; self.size]);
        let halfway = self.own.as_ref().map(|(factor, _)| factor.forward(gradient));
        for ((factor, numbers), passed) in self.own.iter().zip(&halfway) {
            passed.0[factor.own..].iter().zip(numbers).for_each(|(value, &number)| between[number] += value);
        }
        ranks::sum(&mut between);
        between.iter_mut().zip(&gradient[first_border..]).for_each(|(sum, value)| *sum += value);
        let (between, mut solution) = (self.interfaces.solve(between), vec![0.0; gradient.len()]);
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
