//! Panels of any function over a solution's domain: a curve in one dimension, a colour map in two, slices above that.

use super::figure::{Figure, Map, Mark, Panel, Scale, Series};
use crate::error::Result;
use crate::solution::Solution;

/// The points along a curve, and across and up a map.
#[derive(Clone, Copy)]
pub struct Resolution(usize, usize, usize);

impl Resolution {
    pub const FINE: Self = Self(1500, 170, 130);
    pub const COARSE: Self = Self(600, 90, 70);
    /// For expressions with integrals, each of whose points costs hundreds.
    pub const SPARSE: Self = Self(96, 24, 18);
}

pub struct View<'a> {
    pub solution: &'a Solution,
    pub resolution: Resolution,
    /// Above two dimensions, whether to cut at three places and not only in the middle.
    pub has_slices: bool,
}

impl View<'_> {
    /// The axis across, the axis up, and the axis that slices step along: time, if there are two others.
    pub fn axes(&self) -> [usize; 3] {
        let coordinates = self.solution.coordinates();
        let mut axes: Vec<usize> = (0..coordinates.len()).collect();
        if let Some(time) = coordinates.iter().position(|c| c.is_time()).filter(|_| coordinates.len() > 2) {
            axes.retain(|&axis| axis != time);
            axes.insert(2, time);
        }
        [0, 1, 2].map(|k| axes[k.min(axes.len() - 1)])
    }

    pub fn is_spatial(&self) -> bool {
        !self.solution.signature.domain.region.is_box()
    }

    pub fn panels(
        &self,
        title: &str,
        values: Scale,
        evaluate: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Vec<Panel>> {
        let (coordinates, [across, up, through]) = (self.solution.coordinates(), self.axes());
        let (x, y) = (&coordinates[across], &coordinates[up]);
        if coordinates.len() == 1 {
            // Short windows get points of their own.
            let mut xs: Vec<f64> = (0..self.resolution.0).map(|k| x.node(k, self.resolution.0)).collect();
            xs.extend(self.solution.windows.iter().skip(1).take(self.resolution.0).map(|window| window.start));
            xs.sort_by(f64::total_cmp);
            let curve = Series::new("", Mark::Line, xs.iter().zip(evaluate(&xs)?).map(|(&x, value)| [x, value]));
            return Ok(vec![Panel {
                title: title.to_owned(),
                x: Scale::linear(&x.name),
                y: values,
                map: None,
                series: vec![curve],
                is_spatial: false,
            }]);
        }
        let shares: &[f64] = if coordinates.len() > 2 && self.has_slices { &[0.1, 0.5, 0.9] } else { &[0.5] };
        let slice = |share: &f64| {
            let Resolution(_, columns, rows) = self.resolution;
            let mut middle: Vec<f64> = coordinates.iter().map(|c| c.node(0, 1)).collect();
            middle[through] = coordinates[through].low + share * coordinates[through].length();
            let cell = |index: usize| {
                let mut point = middle.clone();
                (point[across], point[up]) = (
                    x.node(2 * (index % columns) + 1, 2 * columns + 1),
                    y.node(2 * (index / columns) + 1, 2 * rows + 1),
                );
                point
            };
            let map = Map {
                bounds: [[x.low, x.high], [y.low, y.high]],
                columns,
                values: evaluate(&(0..columns * rows).flat_map(cell).collect::<Vec<_>>())?,
                colour: values.clone(),
                is_annotated: false,
            };
            let place = match coordinates.len() {
                2 => String::new(),
                count => format!(
                    " at {} = {}{}",
                    coordinates[through].name,
                    crate::numerics::brief(middle[through]),
                    if count > 3 { ", the rest midway" } else { "" }
                ),
            };
            Ok(Panel {
                title: format!("{title}{place}"),
                x: Scale::linear(&x.name),
                y: Scale::linear(&y.name),
                map: Some(map),
                series: Vec::new(),
                is_spatial: self.is_spatial(),
            })
        };
        shares.iter().map(slice).collect()
    }
}

pub fn field_figure(solution: &Solution, text: &str) -> Result<Figure> {
    let field = solution.field(text)?;
    let resolution = if field.has_integrals() {
        Resolution::SPARSE
    } else if solution.coordinates().len() > 2 {
        Resolution::COARSE
    } else {
        Resolution::FINE
    };
    let panels = View { solution, resolution, has_slices: true }
        .panels(text, Scale::linear(text), |points| field.masked(points))?;
    Ok(Figure::new(&format!("field-{text}"), &format!("The solution: {text}"), panels))
}

/// What each grade added to the first unknown.
pub fn contributions(solution: &Solution) -> Option<Figure> {
    let (name, view) = (
        solution.signature.component_names().swap_remove(0),
        View { solution, resolution: Resolution::COARSE, has_slices: false },
    );
    let added = |grade: usize| {
        let [before, after] = [grade - 1, grade].map(|count| solution.partial_sum(count));
        let (before, after) = (before.field(&name)?, after.field(&name)?);
        let difference = |points: &[f64]| {
            Ok(after.masked(points)?.iter().zip(before.masked(points)?).map(|(after, before)| after - before).collect())
        };
        view.panels(&format!("Added by grade {grade}"), Scale::linear(&name), difference)
    };
    let panels: Vec<Panel> = (1..=solution.depth().min(9)).flat_map(added).flatten().collect();
    (!panels.is_empty()).then(|| Figure::new("grades", "What each grade added", panels))
}
