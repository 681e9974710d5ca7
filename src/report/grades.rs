//! What each grade added, and the patches that it did so on.

use rayon::prelude::*;

use super::figure::{Figure, Mark, Panel, Scale, Series};
use super::view::View;
use crate::network::patch::Patch;
use crate::solution::Solution;

/// Where a patch that reaches to infinity is taken to end.
const FAR: f64 = 1e100;
const MOST_GRADES: usize = 9;

/// To the first unknown.
pub fn contributions(solution: &Solution) -> Option<Figure> {
    let (name, view) = (solution.signature.part_names().swap_remove(0), View::whole(solution));
    let added = |grade: usize| {
        let [before, after] = [grade - 1, grade].map(|count| solution.partial_sum(count));
        let (before, after) = (before.field(&name)?, after.field(&name)?);
        let difference = |points: &[f64]| {
            Ok(after.masked(points)?.iter().zip(before.masked(points)?).map(|(after, before)| after - before).collect())
        };
        view.panels(&format!("Added by grade {grade}"), Scale::linear(&name), &difference)
    };
    let panels =
        (1..=solution.depth().min(MOST_GRADES)).into_par_iter().flat_map_iter(|grade| added(grade).unwrap_or_default());
    Figure::of_any("grades", "What each grade added", panels.collect())
}

/// Those of each grade, or of the last in every slab.
pub fn patches(solution: &Solution) -> Option<Figure> {
    let (view, stack) = (View::whole(solution), &solution.windows[0].stack);
    let panels = if solution.windows.len() > 1 {
        let last = solution.windows.iter().filter_map(|window| window.stack.patch_grades.last());
        Vec::from_iter(panel(&view, "The last grade of each slab", last.flat_map(|grade| &grade.patches).collect()))
    } else {
        let grades = stack
            .patch_grades
            .iter()
            .zip(stack.grades.len() + 1..)
            .skip(stack.patch_grades.len().saturating_sub(MOST_GRADES));
        grades
            .filter_map(|(grade, number)| panel(&view, &format!("Grade {number}"), grade.patches.iter().collect()))
            .collect()
    };
    Figure::of_any("patches", "The patches", panels)
}

/// On a line, each patch is a bar at the height of its width. Otherwise it is its outline.
fn panel(view: &View, name: &str, mut patches: Vec<&Patch>) -> Option<Panel> {
    let (coordinates, slice) = (view.solution.coordinates(), view.selection.slices().next()?);
    let span = |patch: &Patch, axis: usize| {
        [patch.bounds.low[axis], patch.bounds.high[axis]]
            .map(|x| coordinates[axis].stretch.map_or(x, |stretch| stretch.outward(x).clamp(-FAR, FAR)))
    };
    let is_cut = |patch: &Patch, axis: usize| {
        view.axes.contains(&axis) || (span(patch, axis)[0] < slice[axis] && slice[axis] <= span(patch, axis)[1])
    };
    patches.retain(|patch| (0..coordinates.len()).all(|axis| is_cut(patch, axis)));
    let outline = |patch: &&Patch| {
        let [left, right] = span(patch, view.axes[0]);
        let [low, high] = view
            .axes
            .get(1)
            .map_or([if right - left < FAR { right - left } else { f64::NAN }; 2], |&axis| span(patch, axis));
        let corners = [[left, low], [right, low], [right, high], [left, high], [left, low]];
        corners.into_iter().take(if view.axes.len() == 1 { 2 } else { 5 }).chain([[f64::NAN; 2]])
    };
    let (mark, y) = if view.axes.len() == 1 {
        (Mark::LineAndDots, Scale::logarithmic("width"))
    } else {
        (Mark::Ink, view.scale(1))
    };
    let series = vec![Series::new("", mark, patches.iter().flat_map(outline))];
    let title = format!(
        "{}: {} {}",
        view.title(name, &slice),
        patches.len(),
        if patches.len() == 1 { "patch" } else { "patches" }
    );
    (!patches.is_empty())
        .then(|| Panel { is_spatial: view.is_spatial(), ..Panel::of_series(&title, view.scale(0), y, series) })
}
