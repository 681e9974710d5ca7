//! A weighted set of points on which a statement holds.

use crate::geometry::rule::Rule;
use crate::numerics::random::Random;
use crate::operator::constraint::Observations;

#[derive(Clone, Debug, Default)]
pub struct Cloud {
    pub dimension: usize,
    /// One point after another.
    pub points: Vec<f64>,
    /// Laid out as the points; empty off the boundary.
    pub normals: Vec<f64>,
    pub observed: Vec<Vec<f64>>,
    /// The share of the whole set that each point stands for.
    pub measure: Vec<f64>,
}

impl Cloud {
    pub fn of_points(dimension: usize, points: Vec<f64>) -> Self {
        let count = points.len() / dimension;
        Self { dimension, points, measure: vec![1.0 / count as f64; count], ..Self::default() }
    }

    pub fn of_rule(rule: &Rule, dimension: usize) -> Self {
        let normals = rule.normals.iter().flat_map(|normal| &normal[..dimension]).copied().collect();
        Self { dimension, points: rule.flat(dimension), normals, observed: Vec::new(), measure: rule.weights.clone() }
    }

    pub fn of_table(dimension: usize, table: &Observations) -> Self {
        let mut cloud = Self { observed: table.columns.clone(), ..Self::of_points(dimension, table.points.clone()) };
        cloud.measure.iter_mut().zip(&table.weights).for_each(|(measure, weight)| *measure *= weight);
        cloud
    }

    pub fn count(&self) -> usize {
        self.measure.len()
    }

    pub fn point(&self, index: usize) -> &[f64] {
        &self.points[index * self.dimension..][..self.dimension]
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let gather = |values: &[f64], width: usize| {
            let rows = if values.is_empty() { &[] } else { rows };
            rows.iter().flat_map(|&row| &values[row * width..][..width]).copied().collect()
        };
        Self {
            dimension: self.dimension,
            points: gather(&self.points, self.dimension),
            normals: gather(&self.normals, self.dimension),
            observed: self.observed.iter().map(|column| gather(column, 1)).collect(),
            measure: gather(&self.measure, 1),
        }
    }

    pub fn append(&mut self, other: Self) {
        self.points.extend(other.points);
        self.normals.extend(other.normals);
        self.measure.extend(other.measure);
    }

    pub fn with_total(mut self, total: f64) -> Self {
        let sum: f64 = self.measure.iter().sum();
        self.measure.iter_mut().for_each(|measure| *measure *= total / sum);
        self
    }

    /// About `count` of the points: the first half as they come, and the rest in proportion to `interest`.
    /// Each then counts alike, so the interesting places weigh more.
    pub fn thinned(&self, interest: &[f64], count: usize, random: &mut Random) -> Self {
        let even = (count / 2).min(self.count());
        let rate = (count - even) as f64 / interest[even..].iter().sum::<f64>();
        let mut credit = random.uniform(0.0, 1.0);
        let keep = |&row: &usize| {
            credit += (rate * interest[row]).min(1.0);
            let kept = credit >= 1.0;
            credit -= f64::from(kept);
            kept
        };
        let mut thinned = self.select(&(0..even).chain((even..self.count()).filter(keep)).collect::<Vec<_>>());
        thinned.measure.fill(1.0);
        thinned.with_total(1.0)
    }
}
