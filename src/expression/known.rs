//! Known functions that have no formula: tables, and the caller's own code.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::grid::{Grid, Interpolation};
use super::interval::Interval;
use crate::spatial::material::Material;

/// Differences start from this share of the arguments' spread, and halve this many times.
const DIFFERENCES: (f64, usize) = (0.03, 6);

/// Takes a column of values for each argument, and gives a column.
pub type Columns = dyn Fn(&[&[f64]]) -> Vec<f64> + Send + Sync;

/// Code is not saved, so it is absent from a solution that has been loaded.
#[derive(Clone, Default)]
pub struct Code(pub Option<Arc<Columns>>);

impl fmt::Debug for Code {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("code")
    }
}

impl PartialEq for Code {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Known {
    pub name: String,
    /// The names of its arguments. If they are all coordinates, its own name will do for its value.
    pub arguments: Vec<String>,
    /// Its table, if it has one.
    pub grid: Option<Grid>,
    #[serde(skip)]
    pub code: Code,
    /// With one, it is the signed distance of a point from that material's interfaces.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub material: Option<Arc<Material>>,
}

/// What is read of a known function.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Reading {
    /// A derivative along some arguments. Beyond a table it is undefined, unless the last value `is_held`.
    Value { order: Vec<usize>, is_held: bool },
    /// Of one argument alone: a function that changes its sign at each knot.
    Knots(usize),
}

impl Known {
    pub fn is_missing(&self) -> bool {
        self.is_code() && self.code.0.is_none()
    }

    pub fn is_stepped(&self) -> bool {
        self.grid.as_ref().is_some_and(|grid| grid.samples.interpolation == Interpolation::Step)
    }

    pub fn is_code(&self) -> bool {
        self.grid.is_none() && self.material.is_none()
    }

    pub fn accepts(&self, reading: &Reading, arguments: usize) -> bool {
        let arity = self.grid.as_ref().map_or(self.arguments.len(), |grid| grid.samples.knots.len());
        match reading {
            Reading::Value { order, .. } => arguments == arity && arity > 0 && order.iter().all(|&along| along < arity),
            Reading::Knots(argument) => arguments == 1 && *argument < arity && self.grid.is_some(),
        }
    }

    pub fn read(&self, reading: &Reading, columns: &[&[f64]]) -> Vec<f64> {
        match (&self.grid, reading) {
            (Some(grid), Reading::Knots(argument)) => {
                columns[0].iter().map(|&x| grid.across_knots(*argument, x)).collect()
            }
            (Some(grid), Reading::Value { order, is_held }) => {
                let value = |lane: usize| {
                    let point: Vec<f64> = columns.iter().map(|column| column[lane]).collect();
                    let is_covered =
                        |(argument, x): (usize, &f64)| grid.covers(argument, *x) || (*is_held && !x.is_nan());
                    if point.iter().enumerate().all(is_covered) { grid.at(order, &point) } else { f64::NAN }
                };
                (0..columns[0].len()).map(value).collect()
            }
            (None, Reading::Value { order, .. }) => self.material.as_ref().map_or_else(
                || self.differenced(order, columns),
                |material| {
                    let value = |lane: usize| {
                        let point =
                            nalgebra::Vector3::from_fn(|k, _| columns.get(k).map_or(0.0, |column| column[lane]));
                        match order[..] {
                            [] => material.distance(point),
                            [axis @ ..3] => material.gradient(point)[axis],
                            _ => 0.0,
                        }
                    };
                    (0..columns[0].len()).map(value).collect()
                },
            ),
            (None, Reading::Knots(_)) => vec![f64::NAN; columns[0].len()],
        }
    }

    pub fn enclose(&self, reading: &Reading, bounds: &[Interval]) -> Interval {
        match (&self.grid, reading) {
            (Some(grid), Reading::Knots(argument)) => grid.enclose_knots(*argument, bounds[0]),
            (Some(grid), Reading::Value { order, .. }) if order.is_empty() => grid.enclose(bounds),
            (None, Reading::Value { order, .. })
                if let Some(material) = &self.material
                    && order.is_empty() =>
            {
                let middle = nalgebra::Vector3::from_fn(|k, _| {
                    bounds.get(k).map_or(0.0, |range| f64::midpoint(range.low, range.high))
                });
                let (distance, reach) =
                    (material.distance(middle), bounds.iter().map(|range| range.width() / 2.0).fold(0.0, f64::hypot));
                // Across a gap in the domain the sign may change with no zero.
                match distance.abs() > reach && material.outline.away(middle).0.norm() > reach {
                    true => Interval::around([distance - reach, distance + reach]),
                    false => Interval::ALL,
                }
            }
            _ => Interval::ALL,
        }
    }

    /// Central differences, extrapolated as far as they agree best (Ridders, 1982).
    fn differenced(&self, order: &[usize], columns: &[&[f64]]) -> Vec<f64> {
        let lanes = columns[0].len();
        let Some((&along, lower)) = order.split_last() else {
            let values = self.code.0.as_ref().map(|code| code(columns)).filter(|values| values.len() == lanes);
            return values.unwrap_or_else(|| vec![f64::NAN; lanes]);
        };
        let range = Interval::around(columns[along].iter().copied());
        let spread =
            [range.width().max(DIFFERENCES.0 * range.magnitude()), 1.0].into_iter().find(|size| size.is_normal());
        let (mut best, mut earlier) = (vec![(f64::NAN, f64::INFINITY); lanes], Vec::<Vec<f64>>::new());
        for level in 0..DIFFERENCES.1 {
            let step = DIFFERENCES.0 * spread.unwrap_or(1.0) / (1 << level) as f64;
            let [behind, ahead] = [-step, step].map(|step| {
                let (moved, mut columns) =
                    (columns[along].iter().map(|x| x + step).collect::<Vec<_>>(), columns.to_vec());
                columns[along] = &moved;
                self.differenced(lower, &columns)
            });
            let mut row = vec![
                ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * step)).collect::<Vec<_>>(),
            ];
            for (power, coarse) in (1..).zip(&earlier) {
                let pairs = row[row.len() - 1].iter().zip(coarse);
                let next: Vec<f64> =
                    pairs.map(|(fine, coarse)| fine + (fine - coarse) / (4f64.powi(power) - 1.0)).collect();
                for ((best, &next), coarse) in best.iter_mut().zip(&next).zip(coarse) {
                    *best = if (next - coarse).abs() <= best.1 { (next, (next - coarse).abs()) } else { *best };
                }
                row.push(next);
            }
            earlier = row;
        }
        best.into_iter().map(|(value, _)| value).collect()
    }
}
