//! The residual and the errors: by grade and by step, and against the weights and the time.

use super::figure::{Figure, Mark, Panel, Scale, Series};
use crate::solution::summary::{GradeRecord, Step, Summary};

fn series(label: &str, mark: Mark, points: impl Iterator<Item = (f64, Option<f64>)>) -> Option<Series> {
    Some(Series::new(label, mark, points.filter_map(|(x, y)| Some([x, y?])))).filter(|series| !series.points.is_empty())
}

fn panel<const N: usize>(title: &str, x: Scale, series: [Option<Series>; N]) -> Option<Panel> {
    let series: Vec<Series> = series
        .into_iter()
        .zip(0..)
        .filter_map(|(series, colour)| Some(Series { colour: Some(colour), ..series? }))
        .collect();
    (!series.is_empty()).then(|| Panel::of_series(title, x, Scale::logarithmic("relative size"), series))
}

pub fn figures(summary: &Summary) -> impl Iterator<Item = Figure> {
    let (grades, is_marched) = (&summary.grades, summary.grades.iter().any(|grade| grade.window > 1));
    let by_grade = |title: &str, scale: Scale, x: &dyn Fn(usize, &GradeRecord) -> f64, has_residual: bool| {
        let of = |label: &str, y: &dyn Fn(&GradeRecord) -> Option<f64>| {
            series(
                label,
                Mark::LineAndDots,
                grades.iter().enumerate().map(|(index, grade)| (x(index, grade), y(grade))),
            )
        };
        panel(
            title,
            scale,
            [
                of("residual", &|grade| grade.residual.filter(|_| has_residual)),
                of("estimated error", &|grade| grade.estimated_error),
                of("true error", &|grade| grade.true_error),
            ],
        )
    };
    let by_step = |label: &str, mark: Mark, y: fn(&Step) -> Option<f64>| {
        series(label, mark, summary.steps.iter().zip(1..).map(|(step, number)| (f64::from(number), y(step))))
    };
    let steps = [
        by_step("residual", Mark::LineAndDots, |step| step.residual.filter(|_| step.kept)),
        by_step("estimated error", Mark::Dots, |step| step.estimated_error),
        by_step("not kept", Mark::Specks, |step| step.residual.filter(|_| !step.kept)),
    ];
    let across = Scale::count(if is_marched { "grade, slab after slab" } else { "grade" });
    let history = [
        by_grade("By grade", across, &|index, _| index as f64 + 1.0, true),
        panel("By step", Scale::count("step"), steps),
    ];
    // A march adds up the weights of its slabs, where a later grade of one slab stands for the earlier.
    let mut finished = vec![0];
    for pair in grades.windows(2) {
        finished
            .push(finished[finished.len() - 1] + if pair[0].window == pair[1].window { 0 } else { pair[0].weights });
    }
    let cost = [
        by_grade(
            "Against weights",
            Scale::logarithmic(if is_marched { "weights so far" } else { "weights in the grade" }),
            &|index, grade| (finished[index] + grade.weights) as f64,
            false,
        ),
        by_grade("Against time", Scale::logarithmic("seconds"), &|_, grade| grade.seconds, false),
    ];
    let figure = |name: &str, caption: &str, panels: [Option<Panel>; 2]| {
        Figure::of_any(name, caption, panels.into_iter().flatten().collect())
    };
    [
        figure("history", "The residual and the estimate", history),
        figure("convergence", "The error against its cost", cost),
    ]
    .into_iter()
    .flatten()
}
