//! Judges solutions on fresh points.

use faer::Mat;
use rayon::prelude::*;

use crate::collocation::balance::Balance;
use crate::collocation::block::Block;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::collocation::linear::Linear;
use crate::collocation::patch::Patch;
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::numerics::dense::dot;
use crate::numerics::random::Random;
use crate::operator::constraint::{Axis, Role};
use crate::train::rows::Jets;

/// A candidate solution of one patch.
#[derive(Clone)]
pub struct State {
    pub stack: Stack,
    pub parameters: Vec<f64>,
}

impl State {
    pub fn empty(patch: &Patch) -> Self {
        Self { stack: patch.empty_stack(), parameters: patch.system.first_parameters() }
    }
}

/// Points that fill the domain, for norms.
pub struct Interior {
    pub cloud: Cloud,
    /// The root of each point's measure, for each component; zero where its equations do not hold.
    pub weights: Mat<f64>,
}

impl Interior {
    pub fn new(patch: &Patch, coverage: &Coverage, random: &mut Random) -> Self {
        let mut cloud = patch.sampler(coverage).interior(random);
        // Thin layers count for more than their volume: part of the weight goes by its square root.
        let share = if patch.dimension() == 1 { 1.0 } else { 0.1 };
        let roots: f64 = cloud.measure.iter().map(|measure| measure.sqrt()).sum();
        cloud.measure.iter_mut().for_each(|measure| *measure += share * measure.sqrt() / roots);
        if patch.dimension() == 1 {
            cloud.append(Cloud::of_points(1, vec![patch.low[0], patch.high[0]]).with_total(0.01));
        }
        let weight = |row: usize, component| {
            f64::from(patch.system.supports_point(component, cloud.point(row))) * cloud.measure[row].sqrt()
        };
        let mut weights = Mat::from_fn(cloud.count(), patch.system.components(), weight);
        for mut column in weights.col_iter_mut() {
            column /= column.norm_l2().max(f64::MIN_POSITIVE);
        }
        Self { cloud, weights }
    }

    /// Weighted values, so that a column's norm is its component's root mean square.
    pub fn values(&self, jets: impl Fn(&[f64], &JetSet) -> Mat<f64> + Sync) -> Mat<f64> {
        let set = JetSet::values();
        let parts: Vec<Mat<f64>> =
            self.cloud.points.par_chunks(256 * self.cloud.dimension).map(|points| jets(points, &set)).collect();
        let value = |row: usize, c: usize| {
            if self.weights[(row, c)] == 0.0 { 0.0 } else { parts[row / 256][(row % 256, c)] * self.weights[(row, c)] }
        };
        Mat::from_fn(self.weights.nrows(), self.weights.ncols(), value)
    }
}

pub fn column_norms(values: &Mat<f64>) -> Vec<f64> {
    values.col_iter().map(|column| column.norm_l2()).collect()
}

/// What the error of a real or an imaginary part is relative to: its own size, unless it is all but absent from the whole.
pub fn part_norm(own: f64, whole: f64) -> f64 {
    if own < 1e-8 * whole { whole } else { own.max(1e-3 * whole) }
}

/// The largest of some errors, where one that is not a number counts as infinite.
pub fn largest(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().fold(0.0, |worst, error| if error.is_nan() { f64::INFINITY } else { worst.max(error) })
}

pub struct Survey {
    pub blocks: Vec<Block>,
    pub interior: Interior,
}

/// A state as seen on a survey's points.
pub struct Reading {
    pub jets: Jets,
    pub values: Mat<f64>,
    pub parameters: Vec<f64>,
}

impl Reading {
    /// The largest relative difference of an unknown or a parameter from those of `truer`.
    pub fn distance(&self, truer: &Self, norms: &[f64]) -> f64 {
        let change = &self.values - &truer.values;
        let unknowns = column_norms(&change).into_iter().zip(norms).map(|(change, norm)| change / norm);
        let parameters = self
            .parameters
            .iter()
            .zip(&truer.parameters)
            .map(|(old, new)| if old == new { 0.0 } else { (old / new - 1.0).abs() });
        largest(unknowns.chain(parameters))
    }
}

pub struct Residual {
    /// Of the equations and conditions.
    pub norm: f64,
    /// Of the observations, as they are weighted.
    pub misfit: f64,
    /// Block by block.
    pub rows: Vec<Vec<f64>>,
}

impl Residual {
    pub fn total(&self) -> f64 {
        self.norm.hypot(self.misfit)
    }
}

impl Survey {
    pub fn new(patch: &Patch, coverage: &Coverage, clouds: &[Cloud], random: &mut Random) -> Self {
        Self { blocks: patch.blocks(clouds, coverage), interior: Interior::new(patch, coverage, random) }
    }

    pub fn fresh(patch: &Patch, coverage: &Coverage, random: &mut Random) -> Self {
        Self::new(patch, coverage, &patch.clouds(coverage, random), random)
    }

    pub fn read(&self, patch: &Patch, state: &State) -> Reading {
        Reading {
            jets: self.blocks.par_iter().map(|block| patch.jets(&state.stack, block)).collect(),
            values: self.interior.values(|points, set| state.stack.jets(points, set)),
            parameters: state.parameters.clone(),
        }
    }

    /// The end of the last window, held still.
    pub fn read_held(&self, patch: &Patch) -> Reading {
        let jets = |block: &Block| {
            patch.jets(&patch.empty_stack(), block) + block.without_past(patch.held_jets(&block.points, block.set()))
        };
        let values = self.interior.values(|points, set| patch.held_jets(points, set));
        Reading { jets: self.blocks.par_iter().map(jets).collect(), values, parameters: Vec::new() }
    }

    pub fn balance(&self, patch: &Patch, reading: &Reading) -> Balance {
        Balance::new(patch, &self.blocks, &reading.jets, &reading.parameters, &column_norms(&reading.values))
    }

    pub fn residual(&self, reading: &Reading) -> Residual {
        let rows: Vec<Vec<f64>> = self
            .blocks
            .par_iter()
            .zip(&reading.jets)
            .map(|(block, jets)| block.residual(jets, &reading.parameters))
            .collect();
        let norm = |data: bool| {
            let chosen =
                self.blocks.iter().zip(&rows).filter(|(block, _)| (block.constraint.role == Role::Data) == data);
            largest([chosen.fold(0.0, |sum, (_, rows)| sum + dot(rows, rows)).sqrt()])
        };
        Residual { norm: norm(false), misfit: norm(true), rows }
    }

    /// Names the statement with the largest residual and the point where it peaks.
    pub fn worst(&self, patch: &Patch, residual: &Residual) -> String {
        let mut shares = vec![(0.0, 0.0, 0, 0); patch.constraints.len()];
        for (index, (block, rows)) in
            self.blocks.iter().zip(&residual.rows).enumerate().filter(|(_, (b, _))| b.constraint.role != Role::Data)
        {
            let share = &mut shares[block.index];
            for (row, value) in rows.iter().enumerate() {
                let density = largest([value * value / block.cloud.measure[row]]);
                share.0 += largest([value * value]);
                if density > share.1 {
                    *share = (share.0, density, index, row);
                }
            }
        }
        let Some(&(_, _, block, row)) = shares.iter().filter(|share| share.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return String::new();
        };
        format!("The residual is largest in {}.", locate(patch, &self.blocks[block], row))
    }

    /// The first statement that is undefined for this reading, or has no slope there, and where.
    pub fn undefined(&self, patch: &Patch, reading: &Reading) -> Option<String> {
        self.blocks.iter().zip(&reading.jets).find_map(|(block, jets)| {
            let linear = Linear::new(block, jets, &reading.parameters);
            let row = linear.residual.iter().position(|value| !(value * value).is_finite());
            row.or((!linear.is_finite()).then_some(0)).map(|row| locate(patch, block, row))
        })
    }
}

fn locate(patch: &Patch, block: &Block, row: usize) -> String {
    let (constraint, point) = (&block.constraint, block.cloud.point(row));
    let named = |axis: &usize| constraint.walls.is_some() || constraint.axes[*axis] != Axis::Idle;
    let coordinate = |axis: usize| {
        format!("{} = {}", patch.system.domain().coordinates[axis].name, crate::numerics::brief(point[axis]))
    };
    let place: Vec<String> = (0..point.len()).filter(named).map(coordinate).collect();
    if place.is_empty() {
        format!("`{}`", constraint.text)
    } else {
        format!("`{}`, near {}", constraint.text, place.join(", "))
    }
}
