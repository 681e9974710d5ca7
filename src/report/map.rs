//! Values over a rectangle, on a grid that is finer where they end, so that a boundary shows smooth.

use std::collections::HashMap;

use serde::Serialize;

use super::figure::Scale;
use crate::error::Result;

/// A cell that a boundary crosses is cut into this many along each side.
const FINER: usize = 6;

#[derive(Clone, Serialize)]
pub struct Map {
    pub columns: usize,
    /// At the nodes, from edge to edge, with `x` running fastest. Those that are not numbers are left blank.
    pub values: Vec<f64>,
    #[serde(skip)]
    fine: HashMap<usize, Vec<f64>>,
    pub colour: Scale,
    /// If it is a table, whose values fill cells and not nodes, the text of each.
    pub texts: Vec<String>,
}

impl Map {
    pub fn of_table(columns: usize, values: Vec<f64>, texts: Vec<String>, colour: Scale) -> Self {
        Self { columns, values, fine: HashMap::new(), colour, texts }
    }

    /// `evaluate` takes places in the unit square. Without `is_refined`, boundaries are as coarse as the grid.
    pub fn sample(
        [columns, rows]: [usize; 2],
        is_refined: bool,
        colour: Scale,
        evaluate: impl Fn(&[[f64; 2]]) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let place = |node: usize, [right, up]: [f64; 2]| {
            [
                ((node % columns) as f64 + right) / (columns - 1) as f64,
                ((node / columns) as f64 + up) / (rows - 1) as f64,
            ]
        };
        let mut map = Self::of_table(
            columns,
            evaluate(&(0..columns * rows).map(|node| place(node, [0.0; 2])).collect::<Vec<_>>())?,
            Vec::new(),
            colour,
        );
        let kind = |value: f64| if map.colour.categories.is_empty() { f64::from(value.is_finite()) } else { value };
        let is_crossed = |&node: &usize| {
            node % columns + 1 < columns && map.corners(node).iter().any(|&value| kind(value) != kind(map.values[node]))
        };
        let crossed: Vec<usize> = (0..columns * (rows - 1)).filter(|_| is_refined).filter(is_crossed).collect();
        let within = |k: usize| [k % FINER, k / FINER].map(|k| (k as f64 + 0.5) / FINER as f64);
        let values = evaluate(
            &crossed
                .iter()
                .flat_map(|&node| (0..FINER * FINER).map(move |k| place(node, within(k))))
                .collect::<Vec<_>>(),
        )?;
        map.fine = crossed.into_iter().zip(values.chunks(FINER * FINER).map(<[f64]>::to_vec)).collect();
        Ok(map)
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// Those of the cell above and to the right of a node, counter-clockwise from it.
    pub fn corners(&self, node: usize) -> [f64; 4] {
        [0, 1, self.columns + 1, self.columns].map(|offset| self.values[node + offset])
    }

    /// The value at a place in the unit square.
    pub fn at(&self, [across, up]: [f64; 2]) -> f64 {
        let split = |share: f64, cells: usize| {
            let cell = ((share * cells as f64) as usize).min(cells - 1);
            (cell, share * cells as f64 - cell as f64)
        };
        if !self.texts.is_empty() {
            return self.values[split(up, self.rows()).0 * self.columns + split(across, self.columns).0];
        }
        let ((column, right), (row, up)) = (split(across, self.columns - 1), split(up, self.rows() - 1));
        let [a, b, c, d] = self.corners(row * self.columns + column);
        let smooth = (a + right * (b - a)) * (1.0 - up) + (d + right * (c - d)) * up;
        let fine = (smooth.is_nan() || !self.colour.categories.is_empty())
            .then(|| self.fine.get(&(row * self.columns + column)))
            .flatten();
        fine.map_or(smooth, |fine| fine[split(up, FINER).0 * FINER + split(right, FINER).0])
    }
}
