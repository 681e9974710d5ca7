//! The misfit of the observations, and the standard errors of the parameters.

use crate::collocation::block::Block;
use crate::numerics::dense::dot;
use crate::operator::constraint::Role;
use crate::solution::summary::{Summary, finite};

/// A standard error above this share of its parameter is worth a warning.
const HARDLY_DETERMINED: f64 = 0.5;
/// Misfits this many times the stated noise are not noise.
const BEYOND_NOISE: f64 = 3.0;

/// `blocks` come with their weighted residuals, and the factor on their own weights. `spreads` are the parameters'
/// standard deviations when every row has noise of unit size.
pub fn report<'b>(summary: &mut Summary, blocks: impl Iterator<Item = (&'b Block, &'b [f64], f64)>, spreads: &[f64]) {
    let observed: Vec<_> = blocks.filter(|(block, ..)| block.constraint.role == Role::Data).collect();
    let (mut rows, mut weighted, mut stated) = (0, 0.0, Some(0.0));
    for table in observed.chunk_by(|a, b| a.0.index == b.0.index) {
        let (constraint, mut count, mut misfit) = (&table[0].0.constraint, 0, 0.0);
        for &(block, residual, factor) in table {
            let (sigma, rows) = constraint.observations.as_ref().map_or((None, 1), |table| (table.sigma, table.rows()));
            // A row's own noise is the table's over the root of how much it counts.
            let variances = block
                .weights
                .iter()
                .zip(&block.cloud.measure)
                .map(|(weight, measure)| weight * weight / (measure * rows as f64));
            misfit = residual
                .iter()
                .zip(&block.weights)
                .map(|(value, weight)| value / (weight * factor))
                .fold(misfit, f64::hypot);
            stated = stated.zip(sigma).map(|(sum, sigma)| sum + variances.sum::<f64>() * (factor * sigma).powi(2));
            (count, weighted) = (count + residual.len(), weighted + dot(residual, residual));
        }
        summary.misfit.extend(finite(misfit / (count as f64).sqrt()).map(|misfit| (constraint.text.clone(), misfit)));
        rows += count;
    }
    if rows == 0 {
        return;
    }
    let noise = stated.map_or(weighted / (rows as f64 - spreads.len() as f64), |sum| sum / rows as f64).sqrt();
    let errors = summary.parameters.keys().zip(spreads);
    summary.standard_errors =
        errors.filter_map(|(name, spread)| Some((name.clone(), finite(spread * noise)?))).collect();
    summary.warnings.retain(|warning| !warning.starts_with("the data"));
    for (name, error) in &summary.standard_errors {
        if *error > HARDLY_DETERMINED * summary.parameters[name].abs() {
            summary.warnings.push(format!("the data hardly determine `{name}`: its standard error is {error:.1e}"));
        }
    }
    if stated.is_some_and(|sum| weighted > BEYOND_NOISE.powi(2) * sum) {
        let warning =
            "the data miss the model by more than three times `sigma`, so the standard errors are too hopeful";
        summary.warnings.push(warning.to_owned());
    }
}
