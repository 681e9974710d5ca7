//! The residual and the estimate, by grade and by step.

use super::figure::{Figure, Mark, Panel, Scale, Series};
use crate::solution::summary::Summary;

pub fn figure(summary: &Summary) -> Figure {
    let series = |label: &str, mark: Mark, values: Vec<Option<f64>>| {
        let points = values.into_iter().enumerate().filter_map(|(index, value)| Some([index as f64 + 1.0, value?]));
        Some(Series::new(label, mark, points)).filter(|series| !series.points.is_empty())
    };
    let panel = |title: &str, x: &str, series: Vec<Option<Series>>| Panel {
        title: title.to_owned(),
        x: Scale::count(x),
        y: Scale::logarithmic("relative size"),
        map: None,
        series: series.into_iter().flatten().collect(),
        is_spatial: false,
    };
    let (grades, steps) = (&summary.grades, &summary.steps);
    let by_grade = vec![
        series("residual", Mark::LineAndDots, grades.iter().map(|grade| grade.residual).collect()),
        series("estimated error", Mark::LineAndDots, grades.iter().map(|grade| grade.estimated_error).collect()),
    ];
    let by_step = vec![
        series("residual", Mark::LineAndDots, steps.iter().map(|step| step.residual.filter(|_| step.kept)).collect()),
        series("estimated error", Mark::Dots, steps.iter().map(|step| step.estimated_error).collect()),
        series("not kept", Mark::Specks, steps.iter().map(|step| step.residual.filter(|_| !step.kept)).collect()),
    ];
    let across = if grades.iter().any(|grade| grade.window > 1) { "grade, slab after slab" } else { "grade" };
    Figure::new(
        "history",
        "The residual and the estimate",
        vec![panel("By grade", across, by_grade), panel("By step", "step", by_step)],
    )
}
