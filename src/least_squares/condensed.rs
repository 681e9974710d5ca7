//! Static condensation: each block is eliminated by itself, and then the interfaces, front by front up the dissection
//! (the multifrontal method of Duff and Reid, 1983). Subtrees are spread over the threads.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par};
use rayon::prelude::*;

use super::dissection::{Below, Dissection, Front};
use super::front::{Parts, gram_of};
use super::matrix::{Elimination, Factor, Matrix};
use crate::clock::{Clock, Halt};
use crate::numerics::dense::{as_column, as_column_mut, multiply_add};

/// The columns of a strip. Narrower strips keep less of the empty upper triangle, and are slower to solve with.
const STRIP: usize = 32;

/// A front's columns of the lower triangular factor.
pub struct Condensed {
    /// Each runs from its diagonal down.
    strips: Vec<Mat<f64>>,
    /// The unknowns that it eliminates, and those together with the ones that it passes up.
    pub own: usize,
    size: usize,
    /// Where its unknowns start among the matrix's columns, unless they are interface unknowns.
    start: Option<usize>,
    children: Vec<(Condensed, Vec<usize>)>,
}

/// A front's share of a vector between the two triangular solves.
pub struct Halfway(pub Vec<f64>, Vec<Halfway>);

pub struct Builder<'a> {
    matrix: &'a dyn Matrix,
    starts: Vec<usize>,
    elimination: Elimination,
    clock: &'a Clock,
}

impl<'a> Builder<'a> {
    pub fn new(matrix: &'a dyn Matrix, elimination: Elimination, clock: &'a Clock) -> Self {
        Self { matrix, starts: matrix.layout().starts(), elimination, clock }
    }

    /// The factor of a subtree, and what it passes up.
    pub fn build(&self, front: &Front, is_root: bool) -> Result<Option<(Condensed, Mat<f64>)>, Halt> {
        self.clock.check()?;
        let by_cholesky = self.elimination != Elimination::Householder;
        let (mut parts, start, children) = match &front.below {
            Below::Block { block, attachments }
                if self.elimination == Elimination::Mixed && self.matrix.is_delicate(*block) =>
            {
                let Parts { panel, remainder } = Parts::reflect_block(self.matrix, front, *block, attachments);
                return Ok(Some((
                    Condensed::of_panel(&panel, Some(self.starts[*block]), Vec::new()),
                    gram_of(&remainder),
                )));
            }
            Below::Block { block, attachments } => {
                let take = if by_cholesky { Parts::gram_of_block } else { Parts::reflect_block };
                (take(self.matrix, front, *block, attachments), Some(self.starts[*block]), Vec::new())
            }
            Below::Children(children) => {
                let built: Result<Option<Vec<_>>, Halt> =
                    children.par_iter().map(|child| self.build(&child.0, false)).collect();
                let Some(built) = built? else { return Ok(None) };
                let apart = |((factor, remainder), (_, places)): (_, &'_ (Front, Vec<usize>))| {
                    ((factor, places.clone()), remainder)
                };
                let (factors, remainders): (Vec<(Condensed, Vec<usize>)>, Vec<_>) =
                    built.into_iter().zip(children).map(apart).unzip();
                let remainders: Vec<_> =
                    remainders.into_iter().zip(factors.iter().map(|factor| &factor.1[..])).collect();
                let take = if by_cholesky { Parts::gram_of_children } else { Parts::reflect_children };
                let parts = take(front, &remainders, &if is_root { self.matrix.ridge(None) } else { Vec::new() });
                (parts, self.starts.last().copied().filter(|_| is_root), factors)
            }
        };
        let is_regular = !by_cholesky || parts.eliminate(self.clock)?;
        Ok(is_regular.then_some((Condensed::of_panel(&parts.panel, start, children), parts.remainder)))
    }
}

impl Condensed {
    pub fn new(
        matrix: &dyn Matrix,
        dissection: &Dissection,
        elimination: Elimination,
        clock: &Clock,
    ) -> Result<Option<Self>, Halt> {
        Ok(Builder::new(matrix, elimination, clock).build(&dissection.root, true)?.map(|built| built.0))
    }

    fn of_panel(panel: &Mat<f64>, start: Option<usize>, children: Vec<(Self, Vec<usize>)>) -> Self {
        let (size, own) = panel.shape();
        let strip = |first: usize| panel.get(first.., first..own.min(first + STRIP)).to_owned();
        Self { strips: (0..own).step_by(STRIP).map(strip).collect(), own, size, start, children }
    }

    pub fn forward(&self, gradient: &[f64]) -> Halfway {
        let (own, mut values) = (self.own, vec![0.0; self.size]);
        self.start.into_iter().for_each(|start| values[..own].copy_from_slice(&gradient[start..][..own]));
        let below: Vec<Halfway> = self.children.par_iter().map(|child| child.0.forward(gradient)).collect();
        for (Halfway(passed, _), (child, places)) in below.iter().zip(&self.children) {
            passed[child.own..].iter().zip(places).for_each(|(value, &place)| values[place] += value);
        }
        for strip in &self.strips {
            let width = strip.ncols();
            let (solved, rest) = values[self.size - strip.nrows()..].split_at_mut(width);
            solve_lower_triangular_in_place(strip.get(..width, ..), as_column_mut(solved), Par::Seq);
            multiply_add(as_column_mut(rest), -1.0, strip.get(width.., ..), as_column(solved));
        }
        Halfway(values, below)
    }

    /// Gives the stretches of the solution under it, once the values that it passed up are the solution's.
    pub fn backward(&self, Halfway(mut values, below): Halfway) -> Vec<(usize, Vec<f64>)> {
        for strip in self.strips.iter().rev() {
            let width = strip.ncols();
            let (solved, rest) = values[self.size - strip.nrows()..].split_at_mut(width);
            multiply_add(as_column_mut(solved), -1.0, strip.get(width.., ..).transpose(), as_column(rest));
            solve_upper_triangular_in_place(strip.get(..width, ..).transpose(), as_column_mut(solved), Par::Seq);
        }
        let descend = |((child, places), mut halfway): (&(Self, Vec<usize>), Halfway)| {
            halfway.0[child.own..].iter_mut().zip(places).for_each(|(value, &place)| *value = values[place]);
            child.backward(halfway)
        };
        let mut stretches: Vec<_> = self.children.par_iter().zip(below).flat_map_iter(descend).collect();
        values.truncate(self.own);
        stretches.extend(self.start.map(|start| (start, values)));
        stretches
    }
}

impl Factor for Condensed {
    fn solve_normal(&self, gradient: &[f64]) -> Vec<f64> {
        let mut solution = vec![0.0; gradient.len()];
        for (start, values) in self.backward(self.forward(gradient)) {
            solution[start..][..values.len()].copy_from_slice(&values);
        }
        solution
    }
}
