//! Known functions that an operator gives as a table or as code.

use std::sync::Arc;

use super::draft::Problem;
use super::expr::{Expr, IntoExpr};
use crate::error::Fault;
use crate::expression::graph::Node;
use crate::expression::grid::{Grid, Interpolation, Samples};
use crate::expression::known::{Code, Known, Reading};

/// A known function of a [`Problem`], to be called on expressions.
///
/// ```
/// use multigrade::{Interpolation, Options, Problem};
///
/// let forced = |problem: &Problem| {
///     let (t, y) = (problem.coordinate("t", 0.0, 2.0), problem.unknown("y"));
///     let inflow = problem.tabulated("inflow", &[&[0.0, 1.0, 2.0]], &[0.0, 2.0, 0.0], Interpolation::Linear);
///     let loss = problem.function("loss", |[y]| 0.0 * y.tanh());
///     problem.equation(y.d(t), inflow.of([t]) - loss.of([y]));
///     problem.condition(y.at(t, 0.0), 0.0);
/// };
/// let solution = multigrade::solve(&forced, &Options::default())?;
/// assert!((solution.field("y")?.at(&[2.0])? - 2.0).abs() < 1e-6);
/// # Ok::<(), multigrade::Error>(())
/// ```
#[derive(Clone)]
pub struct Function<'p> {
    pub(crate) problem: &'p Problem,
    pub(crate) known: Arc<Known>,
}

impl Problem {
    /// A function given on a grid: the increasing `levels` of each argument, and `values` with the last running fastest.
    pub fn tabulated(
        &self,
        name: &str,
        levels: &[&[f64]],
        values: &[f64],
        interpolation: Interpolation,
    ) -> Function<'_> {
        let samples = Samples {
            knots: levels.iter().map(|levels| levels.to_vec()).collect(),
            values: values.to_vec(),
            interpolation,
        };
        let grid = Grid::try_from(samples)
            .map_err(|remedy| self.fail(Fault::Table.error(format!("the table `{name}` is malformed"), remedy)));
        self.add_function(Known {
            name: name.to_owned(),
            arguments: numbered(levels.len()),
            grid: grid.ok(),
            ..Known::default()
        })
    }

    /// A function given as code. It should be smooth: its slopes are taken by differences, and a narrow peak in it
    /// cannot be looked for. A saved solution does not keep it, so fields that use it need [`refine`](crate::refine) first.
    pub fn function<const N: usize>(
        &self,
        name: &str,
        code: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Function<'_> {
        let columns = move |columns: &[&[f64]]| {
            (0..columns[0].len()).map(|lane| code(std::array::from_fn(|k| columns[k][lane]))).collect()
        };
        self.add_function(Known {
            name: name.to_owned(),
            arguments: numbered(N),
            code: Code(Some(Arc::new(columns))),
            ..Known::default()
        })
    }

    pub(crate) fn add_function(&self, known: Known) -> Function<'_> {
        self.claim(&known.name);
        let known = Arc::new(known);
        self.draft().signature.vocabulary.functions.insert(known.name.clone(), known.clone());
        Function { problem: self, known }
    }
}

fn numbered(count: usize) -> Vec<String> {
    (1..=count).map(|k| format!("argument {k}")).collect()
}

impl<'p> Function<'p> {
    /// Its value at some real arguments.
    pub fn of(&self, arguments: impl IntoIterator<Item = impl IntoExpr<'p>>) -> Expr<'p> {
        let (problem, Known { name, arguments: names, .. }) = (self.problem, &*self.known);
        let arguments: Vec<_> = arguments
            .into_iter()
            .map(|value| value.into_expr(problem).real_node("an argument of a known function"))
            .collect();
        if arguments.len() != names.len() || names.is_empty() {
            let cause = format!("`{name}` takes {} arguments, and is given {}", names.len(), arguments.len());
            problem.fail(Fault::Statement.error(cause, format!("write `{name}({})`", names.join(", "))));
            return 0.0.into_expr(problem);
        }
        problem.real(|graph| {
            // An iterate may stray beyond the table on its way to a solution that does not.
            let reading = Reading::Value { order: Vec::new(), is_held: arguments.iter().any(|&id| graph.is_live(id)) };
            let function = graph.add_function(&self.known);
            graph.insert(Node::Known { function, reading, arguments })
        })
    }
}
