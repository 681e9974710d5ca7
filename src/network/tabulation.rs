//! A patch's units at a list of points.
//!
//! A unit is a product of one factor for each axis, and a patch's weights are a tensor over the factors. Sums are
//! taken one axis at a time and shared by neighbours in the list (Orszag's sum factorisation, 1980), so a grid costs
//! little more than its points.

use std::collections::HashMap;

use faer::{Mat, MatMut};

use super::units::Units;
use super::{grid, scattered};
use crate::numerics::dense::{add_product, add_scaled, column_mut, short_dot};
use crate::numerics::vectorised;
pub use crate::spatial::bounds::PerAxis;
use crate::spatial::bounds::{AXES, Bounds};

/// On fewer points than this, plain loops are quicker than products of matrices.
const GRID_POINTS: usize = 50;

pub fn per_axis(order: &[usize]) -> PerAxis {
    std::array::from_fn(|axis| order.iter().filter(|&&along| along == axis).count())
}

/// One summand of a row: a derivative of the units, times a slope at each point.
pub struct Summand<'a> {
    pub order: PerAxis,
    pub slopes: &'a [f64],
    pub factor: f64,
}

pub struct Tabulation {
    /// The axes that a problem lacks come first, so that the innermost sums are long ones.
    axes: PerAxis,
    /// For each of `axes` and each order, a column for each distinct coordinate.
    tables: [Vec<Mat<f64>>; AXES],
    /// The columns of each point.
    columns: Vec<[u32; AXES]>,
    /// If the points are a whole grid, in order: the transposes of the last axis's tables.
    across: Option<Vec<Mat<f64>>>,
}

impl Tabulation {
    /// Tabulates the first `used` units of `sines` along each axis, with derivatives up to `highest`.
    pub fn new<'p>(
        bounds: &Bounds,
        [sines, used, highest]: [PerAxis; 3],
        points: impl ExactSizeIterator<Item = &'p [f64]> + Clone,
    ) -> Self {
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| !bounds.is_flat(axis));
        let mut columns = vec![[0; AXES]; points.len()];
        let tables: [Vec<Mat<f64>>; AXES] = std::array::from_fn(|place| {
            let axis = axes[place];
            if bounds.is_flat(axis) {
                return vec![Mat::full(1, 1, 1.0)];
            }
            let (mut distinct, mut known, mut last) = (Vec::<f64>::new(), HashMap::new(), 0);
            for (columns, point) in columns.iter_mut().zip(points.clone()) {
                // On a grid a coordinate repeats the last one or follows it, and needs no search.
                let likely = [last, last + 1, 0].into_iter().find(|&k| distinct.get(k) == Some(&point[axis]));
                last = likely.unwrap_or_else(|| {
                    *known.entry(point[axis].to_bits()).or_insert_with(|| {
                        distinct.push(point[axis]);
                        distinct.len() - 1
                    })
                });
                columns[place] = last as u32;
            }
            distinct.iter_mut().for_each(|x| *x = bounds.scaled(axis, *x));
            let mut tables = Units::of(sines[axis]).tabulate(&distinct, used[axis], highest[axis]);
            (0..).zip(&mut tables).skip(1).for_each(|(order, table)| *table *= (2.0 / bounds.width(axis)).powi(order));
            tables
        });
        let [outer, middle, inner] = tables.each_ref().map(|tables| 0..tables[0].ncols() as u32);
        let whole = outer
            .flat_map(|i| middle.clone().map(move |j| (i, j)))
            .flat_map(|(i, j)| inner.clone().map(move |k| [i, j, k]));
        let is_grid = columns.len() >= GRID_POINTS && whole.eq(columns.iter().copied());
        let across = is_grid.then(|| tables[AXES - 1].iter().map(|table| table.transpose().to_owned()).collect());
        Self { axes, tables, columns, across }
    }

    pub fn points(&self) -> usize {
        self.columns.len()
    }

    fn tables(&self, order: PerAxis) -> [&Mat<f64>; AXES] {
        std::array::from_fn(|place| &self.tables[place][order[self.axes[place]]])
    }

    /// A derivative of the function with these weights, at each point.
    pub fn evaluate(&self, weights: &[f64], order: PerAxis, out: &mut [f64]) {
        let [outer, middle, inner] = self.tables(order);
        if let Some(across) = &self.across {
            return grid::evaluate([outer, middle, inner], &across[order[self.axes[AXES - 1]]], weights, out);
        }
        if !self.is_across_last() {
            return scattered::evaluate([outer, middle, inner], self.columns.iter().copied(), weights, out);
        }
        let on_face: Vec<f64> =
            weights.chunks_exact(inner.nrows()).map(|line| short_dot(line, inner.col_as_slice(0))).collect();
        scattered::evaluate([&Mat::full(1, 1, 1.0), outer, middle], self.columns_on_face(), &on_face, out);
    }

    /// Whether all points share their last coordinate. The sum along that axis is then taken once, before the others.
    fn is_across_last(&self) -> bool {
        self.tables[AXES - 1][0].ncols() == 1 && self.points() > 1
    }

    fn columns_on_face(&self) -> impl Iterator<Item = [u32; AXES]> {
        self.columns.iter().map(|at| [0, at[0], at[1]])
    }

    /// The transpose of `evaluate`: adds to each weight the sum of `values` times its unit's derivative.
    pub fn project(&self, values: &[f64], order: PerAxis, weights: &mut [f64]) {
        let [outer, middle, inner] = self.tables(order);
        if self.across.is_some() {
            return grid::project([outer, middle, inner], values, weights);
        }
        if !self.is_across_last() {
            return scattered::project([outer, middle, inner], self.columns.iter().copied(), values, weights);
        }
        let mut on_face = vec![0.0; outer.nrows() * middle.nrows()];
        scattered::project([&Mat::full(1, 1, 1.0), outer, middle], self.columns_on_face(), values, &mut on_face);
        for (line, sum) in weights.chunks_exact_mut(inner.nrows()).zip(on_face) {
            add_scaled(line, sum, inner.col_as_slice(0));
        }
    }

    /// Adds a summand to `out`, which has a column for each of `units` and a row for each point from `first` on.
    pub fn add_rows(&self, summand: &Summand, units: &[PerAxis], first: usize, mut out: MatMut<f64>) {
        let (tables, columns) = (self.tables(summand.order), &self.columns[first..][..out.nrows()]);
        let gathered: [Mat<f64>; AXES] = std::array::from_fn(|place| {
            let table = tables[place];
            Mat::from_fn(columns.len(), table.nrows(), |row, unit| table[(unit, columns[row][place] as usize)])
        });
        let (mut shared, mut last) = (vec![0.0; columns.len()], [usize::MAX; 2]);
        vectorised(
            #[inline(always)]
            || {
                for (column, unit) in units.iter().enumerate() {
                    let [outer, middle, inner] = self.axes.map(|axis| unit[axis]);
                    if [outer, middle] != last {
                        let factors = gathered[0].col_as_slice(outer).iter().zip(gathered[1].col_as_slice(middle));
                        for ((shared, slope), (a, b)) in shared.iter_mut().zip(&summand.slopes[first..]).zip(factors) {
                            *shared = summand.factor * slope * a * b;
                        }
                        last = [outer, middle];
                    }
                    add_product(column_mut(&mut out, column), 1.0, &shared, gathered[2].col_as_slice(inner));
                }
            },
        );
    }

    /// The last axis and its number of nodes, if the same ones follow each point of the other axes.
    pub fn last_nodes(&self) -> Option<(usize, usize)> {
        let nodes = self.tables[AXES - 1][0].ncols();
        let is_line = |line: &[[u32; AXES]]| {
            line.len() == nodes && (0..).zip(line).all(|(node, at)| *at == [line[0][0], line[0][1], node])
        };
        self.columns.chunks(nodes).all(is_line).then_some((self.axes[AXES - 1], nodes))
    }

    pub fn last_factor(&self, order: usize, unit: usize, node: usize) -> f64 {
        self.tables[AXES - 1][order][(unit, node)]
    }

    /// As `rows` without the factor of the last axis, at every `step`-th point.
    pub fn leading_rows(&self, order: PerAxis, units: &[PerAxis], step: usize) -> Mat<f64> {
        let [outer, middle, _] = self.tables(order);
        Mat::from_fn(self.points() / step, units.len(), |row, column| {
            let (at, unit) = (self.columns[row * step], units[column]);
            outer[(unit[self.axes[0]], at[0] as usize)] * middle[(unit[self.axes[1]], at[1] as usize)]
        })
    }

    /// For points that share their coordinate along `axis`: that axis's factor of each unit's derivative.
    pub fn factors_along(&self, axis: usize, order: usize) -> &[f64] {
        self.tables[self.axes.iter().position(|&other| other == axis).unwrap_or(0)][order].col_as_slice(0)
    }

    /// A derivative of each of `units` at each point.
    pub fn rows(&self, order: PerAxis, units: &[PerAxis]) -> Mat<f64> {
        let (mut rows, ones) = (Mat::zeros(self.points(), units.len()), vec![1.0; self.points()]);
        self.add_rows(&Summand { order, slopes: &ones, factor: 1.0 }, units, 0, rows.as_mut());
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::dense::dot;
    use crate::numerics::random::Random;

    #[test]
    fn products_on_a_grid_or_a_face_agree_with_its_rows() {
        let mut random = Random::new(5);
        let grids = [(3, [3, 5, 4]), (2, [8, 9, 1]), (1, [60, 1, 1])];
        for (axes, nodes) in grids.into_iter().chain([(3, [3, 5, 1]), (2, [8, 1, 1]), (2, [1, 8, 1])]) {
            let sines = [[9, 1, 1], [7, 5, 1], [4, 6, 5]][axes - 1];
            let (bounds, size) = (Bounds::new(&[0.0; 3][..axes], &[2.0; 3][..axes]), sines.iter().product::<usize>());
            let place = |k: usize| [k / (nodes[1] * nodes[2]), k / nodes[2] % nodes[1], k % nodes[2]];
            let points: Vec<f64> =
                (0..nodes.iter().product()).flat_map(place).map(|k| 1.0 + (k as f64).sin()).collect();
            let table = Tabulation::new(&bounds, [sines, sines, [1, 0, 0]], points.chunks(3));
            assert_eq!(table.across.is_some(), grids.contains(&(axes, nodes)));
            let units: Vec<PerAxis> =
                (0..size).map(|k| [k / (sines[1] * sines[2]), k / sines[2] % sines[1], k % sines[2]]).collect();
            let (rows, mut weights) =
                (table.rows([1, 0, 0], &units), (0..size).map(|_| random.normal()).collect::<Vec<_>>());
            let (mut values, start) = (vec![0.0; table.points()], faer::ColRef::from_slice(&weights).to_owned());
            table.evaluate(&weights, [1, 0, 0], &mut values);
            assert!((&rows * &start - faer::ColRef::from_slice(&values)).norm_max() < 1e-10);
            table.project(&values, [1, 0, 0], &mut weights);
            let expected = rows.transpose() * (&rows * &start) + &start;
            assert!((&expected - faer::ColRef::from_slice(&weights)).norm_max() < 1e-13 * expected.norm_max());
        }
    }

    #[test]
    fn sums_rows_and_transposes_agree_and_match_differences() {
        let (mut random, bounds, sines) = (Random::new(3), Bounds::new(&[0.0, 1.0, -2.0], &[0.5, 4.0, 2.0]), [4, 6, 5]);
        let points: Vec<f64> = (0..40)
            .flat_map(|k| [0.1 * f64::from(k / 12), 1.5 + f64::from(k / 4 % 3), random.normal().tanh()])
            .collect();
        let table = |points: &[f64]| Tabulation::new(&bounds, [sines, sines, [1; 3]], points.chunks(3));
        let weights: Vec<f64> = (0..120).map(|_| random.normal()).collect();
        let values = |points: &[f64], order| {
            let mut out = vec![0.0; 40];
            table(points).evaluate(&weights, order, &mut out);
            out
        };
        let slopes = values(&points, [1, 0, 1]);
        let shifted = |step: f64| {
            values(&points.chunks(3).flat_map(|p| [p[0] + step, p[1], p[2]]).collect::<Vec<_>>(), [0, 0, 1])
        };
        let units: Vec<PerAxis> = (0..120).map(|k| [k / 30, k / 5 % 6, k % 5]).collect();
        let by_rows = table(&points).rows([1, 0, 1], &units) * faer::ColRef::from_slice(&weights);
        for (k, (ahead, behind)) in shifted(1e-6).into_iter().zip(shifted(-1e-6)).enumerate() {
            assert!((slopes[k] - (ahead - behind) / 2e-6).abs() < 1e-5 && (slopes[k] - by_rows[k]).abs() < 1e-10);
        }
        let mut projected = vec![0.0; 120];
        table(&points).project(&slopes, [1, 0, 1], &mut projected);
        assert!((dot(&projected, &weights) / dot(&slopes, &slopes) - 1.0).abs() < 1e-13);
    }
}
