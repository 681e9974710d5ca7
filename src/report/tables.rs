//! A summary as rows of text, for the console, the page and CSV files alike.

use crate::numerics::brief;
use crate::solution::summary::{Scores, Smoothing, Summary};
use crate::solution::{Solution, Task};

const MOST_INPUTS: usize = 20;

pub type Rows = Vec<Vec<String>>;

/// The shortest digits that read back as the same number.
pub fn digits(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// A value to the second digit of its error.
fn to_digits_of(value: f64, error: Option<f64>) -> String {
    let Some(error) = error.filter(|error| error.is_normal() && value.is_normal()) else { return digits(value) };
    let [size, last] = [value.abs(), error].map(|x| x.log10().floor());
    let places = (size - last + 1.0).clamp(0.0, 16.0);
    if (-4.0..6.0).contains(&size) && last <= 1.0 {
        format!("{value:.*}", (places - size).max(0.0) as usize)
    } else {
        format!("{value:.*e}", places as usize)
    }
}

pub fn figure(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| format!("{value:.2e}"))
}

pub fn row<const N: usize>(cells: [&dyn ToString; N]) -> Vec<String> {
    cells.iter().map(|cell| cell.to_string()).collect()
}

fn joined(values: &[impl ToString]) -> String {
    values.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}

pub fn grades(summary: &Summary) -> Rows {
    let header = [
        "window",
        "grade",
        "trainer",
        "widths",
        "activations",
        "weights",
        "sparsity",
        "points",
        "residual",
        "estimated_error",
        "seconds",
        "patches",
        "true_error",
    ];
    let rows = summary.grades.iter().map(|g| {
        let (sparsity, seconds) = (format!("{:.3}", g.sparsity), format!("{:.3}", g.seconds));
        row([
            &g.window,
            &g.grade,
            &g.trainer,
            &joined(&g.widths),
            &joined(&g.activations),
            &g.weights,
            &sparsity,
            &g.points,
            &figure(g.residual),
            &figure(g.estimated_error),
            &seconds,
            &g.patches,
            &figure(g.true_error),
        ])
    });
    [header.map(str::to_owned).to_vec()].into_iter().chain(rows).collect()
}

#[cfg(feature = "cli")]
pub fn steps(summary: &Summary) -> Rows {
    let header =
        ["step", "window", "grade", "trainer", "action", "width", "residual", "estimated_error", "kept", "seconds"];
    let rows = summary.steps.iter().zip(1..).map(|(s, number)| {
        row([
            &number,
            &s.window,
            &s.grade,
            &s.trainer,
            &s.action,
            &s.width,
            &figure(s.residual),
            &figure(s.estimated_error),
            &s.kept,
            &format!("{:.3}", s.seconds),
        ])
    });
    [header.map(str::to_owned).to_vec()].into_iter().chain(rows).collect()
}

pub fn confusion(labels: &[String], scores: &Scores) -> Rows {
    let rows = labels
        .iter()
        .zip(&scores.confusion)
        .map(|(label, counts)| [label.clone()].into_iter().chain(counts.iter().map(usize::to_string)).collect());
    [[&[String::new()], labels].concat()].into_iter().chain(rows).collect()
}

/// The headline figures, each with its name.
pub fn figures(solution: &Solution) -> Vec<(String, String)> {
    let (summary, mut figures) = (solution.summary(), Vec::new());
    let mut add = |name: &str, value: String| figures.extend((!value.is_empty()).then(|| (name.to_owned(), value)));
    if solution.task == Task::Equations {
        add("estimated error", figure(summary.estimated_error));
        add("true error", figure(summary.true_error));
        add("residual", figure(summary.residual));
    } else {
        let inputs = solution.inputs();
        let rest = inputs
            .len()
            .checked_sub(MOST_INPUTS)
            .filter(|&rest| rest > 0)
            .map_or(String::new(), |rest| format!(" and {rest} more"));
        add("inputs", inputs[..inputs.len().min(MOST_INPUTS)].join(", ") + &rest);
    }
    for (name, value) in &summary.parameters {
        let spread =
            summary.standard_errors.get(name).map_or(String::new(), |error| format!(" ± {error:.1e} (standard error)"));
        add(&format!("parameter {name}"), to_digits_of(*value, summary.standard_errors.get(name).copied()) + &spread);
    }
    for (name, target) in &summary.targets {
        let error = format!("estimated error {}", figure(target.estimated_error));
        add(
            &format!("target {name}"),
            target.value.map_or(error.clone(), |value| {
                format!("{} ({error})", to_digits_of(value, target.estimated_error.map(|error| error * value.abs())))
            }),
        );
    }
    if let Some(Smoothing { chosen_by, weights, degrees_of_freedom }) = &summary.smoothing {
        add("smoothing", format!("chosen by {chosen_by}, with {degrees_of_freedom:.1} degrees of freedom"));
        weights.iter().for_each(|(name, weight)| add(&format!("  weight for {name}"), format!("{weight:.1e}")));
    }
    summary
        .misfit
        .iter()
        .for_each(|(name, misfit)| add(&format!("misfit of {name}"), format!("{} (root mean square)", brief(*misfit))));
    for (rows, scores) in [("training", &summary.training), ("validation", &summary.validation)]
        .into_iter()
        .filter_map(|(rows, scores)| Some((rows, scores.as_ref()?)))
    {
        add(&format!("{rows} mse"), figure(scores.mse));
        add(&format!("{rows} rse"), figure(scores.rse));
        add(&format!("{rows} R squared"), scores.r_squared.map_or(String::new(), |share| format!("{share:.4}")));
        add(
            &format!("{rows} accuracy"),
            scores.accuracy.map_or(String::new(), |accuracy| format!("{:.2}%", 100.0 * accuracy)),
        );
        add(&format!("{rows} log-loss"), figure(scores.log_loss));
    }
    let sparse = summary.grades.iter().filter(|grade| grade.sparsity > 0.0 && grade.trainer != crate::Trainer::Sampled);
    sparse.for_each(|grade| {
        add(
            &format!("zeros in grade {}", grade.grade),
            format!("{:.1}% of {} weights", 100.0 * grade.sparsity, grade.weights),
        )
    });
    let windows =
        if solution.windows.len() > 1 { format!(", in {} slabs", solution.windows.len()) } else { String::new() };
    add("grades", format!("{}{windows}", summary.grades.len()));
    add("time", format!("{:.2} s", summary.seconds));
    figures
}

/// One CSV cell. With `guard`, text that a spreadsheet would run as a formula gets a leading apostrophe.
#[cfg(feature = "cli")]
pub fn cell(text: &str, guard: bool) -> String {
    let is_formula = guard && text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    let text = if is_formula { format!("'{text}") } else { text.to_owned() };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(feature = "cli")]
pub fn csv(rows: &Rows) -> Vec<u8> {
    rows.iter()
        .map(|row| row.iter().map(|text| cell(text, true)).collect::<Vec<_>>().join(",") + "\n")
        .collect::<String>()
        .into_bytes()
}
