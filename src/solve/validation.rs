//! Judges solutions on fresh points.

use faer::Mat;
use rayon::prelude::*;

use super::sum::State;
use super::verdict::diagnosis::{largest_in, locate};
use crate::collocation::balance::Balance;
use crate::collocation::block::Block;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::collocation::linear::Linear;
use crate::collocation::statements::Statements;
use crate::network::jet::JetSet;
use crate::numerics::dense::{dot, largest};
use crate::numerics::random::Random;
use crate::operator::constraint::Role;
use crate::train::rows::Jets;

/// Points that fill the domain, for norms.
pub struct Interior {
    pub cloud: Cloud,
    /// The root of each point's measure, for each component; zero where its equations do not hold.
    pub weights: Mat<f64>,
}

impl Interior {
    pub fn new(statements: &Statements, coverage: &Coverage, random: &mut Random) -> Self {
        let mut cloud = statements.sampler(coverage).interior(random);
        // Thin layers count for more than their volume: part of the weight goes by its square root.
        let share = if statements.dimension() == 1 { 1.0 } else { 0.1 };
        let roots: f64 = cloud.measure.iter().map(|measure| measure.sqrt()).sum();
        cloud.measure.iter_mut().for_each(|measure| *measure += share * measure.sqrt() / roots);
        if statements.dimension() == 1 {
            cloud.append(Cloud::of_points(1, vec![statements.low[0], statements.high[0]]).with_total(0.01));
        }
        let weight = |row: usize, component| {
            f64::from(statements.system.supports_point(component, cloud.point(row))) * cloud.measure[row].sqrt()
        };
        let mut weights = Mat::from_fn(cloud.count(), statements.system.components(), weight);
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

pub struct Validation {
    pub blocks: Vec<Block>,
    pub interior: Interior,
}

/// A state as seen on the validation points.
pub struct Reading {
    pub jets: Jets,
    pub values: Mat<f64>,
    pub parameters: Vec<f64>,
}

impl Reading {
    /// The largest relative difference of an unknown or a parameter from truer ones.
    pub fn distance(&self, values: &Mat<f64>, parameters: &[f64], norms: &[f64]) -> f64 {
        let change = &self.values - values;
        let unknowns = column_norms(&change).into_iter().zip(norms).map(|(change, norm)| change / norm);
        let parameters = self
            .parameters
            .iter()
            .zip(parameters)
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

    /// The norm of its difference from another on the same rows.
    pub fn distance(&self, other: &Self) -> f64 {
        let pairs = self.rows.iter().flatten().zip(other.rows.iter().flatten());
        pairs.map(|(own, other)| (own - other).powi(2)).sum::<f64>().sqrt()
    }
}

impl Validation {
    pub fn new(statements: &Statements, coverage: &Coverage, clouds: &[Cloud], random: &mut Random) -> Self {
        Self { blocks: statements.blocks(clouds, coverage), interior: Interior::new(statements, coverage, random) }
    }

    pub fn fresh(statements: &Statements, coverage: &Coverage, random: &mut Random) -> Self {
        Self::new(statements, coverage, &statements.clouds(coverage, random), random)
    }

    pub fn read(&self, state: &State) -> Reading {
        Reading {
            jets: self.blocks.par_iter().map(|block| state.stack.jets(&block.points, block.set())).collect(),
            values: self.interior.values(|points, set| state.stack.jets(points, set)),
            parameters: state.parameters.clone(),
        }
    }

    pub fn balance(&self, statements: &Statements, reading: &Reading) -> Balance {
        Balance::new(statements, &self.blocks, &reading.jets, &reading.parameters, &column_norms(&reading.values))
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
    pub fn worst(&self, statements: &Statements, residual: &Residual) -> String {
        let mut shares = vec![(0.0, 0.0, 0, 0); statements.constraints.len()];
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
        largest_in(statements.system, &self.blocks[block], row)
    }

    /// The first statement that is undefined for this reading, or has no slope there, and where.
    pub fn undefined(&self, statements: &Statements, reading: &Reading) -> Option<String> {
        self.blocks.iter().zip(&reading.jets).find_map(|(block, jets)| {
            let linear = Linear::new(block, jets, &reading.parameters);
            let row = linear.residual.iter().position(|value| !(value * value).is_finite());
            row.or((!linear.is_finite()).then_some(0)).map(|row| locate(statements.system, block, row))
        })
    }
}
