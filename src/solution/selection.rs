//! A part of a solution's domain, as `--at` names it.

use super::{Solution, Task};
use crate::error::{Fault, Result, suggest};
use crate::numerics::brief;

#[derive(Clone, Debug, PartialEq)]
pub enum Span {
    /// From one bound to the other.
    Free([f64; 2]),
    Fixed(Vec<f64>),
}

impl Span {
    /// Point `index` of `count` even ones from end to end, where a single one is the middle; or that fixed value.
    pub fn node(&self, index: usize, count: usize) -> f64 {
        match *self {
            Self::Fixed(ref values) => values[index],
            Self::Free([low, high]) if count == 1 => f64::midpoint(low, high),
            Self::Free([_, high]) if index + 1 == count => high,
            Self::Free([low, high]) => low + (high - low) * index as f64 / (count - 1) as f64,
        }
    }

    pub fn values(&self) -> Option<&[f64]> {
        if let Self::Fixed(values) = self { Some(values) } else { None }
    }
}

/// One span for each coordinate.
#[derive(Clone, Debug)]
pub struct Selection(pub Vec<Span>);

/// Splits at the commas outside brackets.
pub fn list(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let separates = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(separates).map(str::trim).collect()
}

impl Selection {
    pub fn whole(solution: &Solution) -> Self {
        Self(solution.coordinates().iter().map(|coordinate| Span::Free(coordinate.view())).collect())
    }

    pub fn parse(solution: &Solution, texts: &[String]) -> Result<Self> {
        let (mut given, coordinates): (Vec<(&str, Vec<&str>)>, _) = (Vec::new(), solution.coordinates());
        let malformed = |text: &str| {
            Fault::Setting.error(
                format!("`--at {text}` cannot be read"),
                "write a value, several or a range, as in `t=0.5`, `t=0,0.5,1` or `x=0:0.2`",
            )
        };
        for text in texts {
            for (index, piece) in list(text).into_iter().enumerate() {
                match (piece.split_once('='), given.last_mut().filter(|_| index > 0)) {
                    (Some((name, value)), _) => given.push((name.trim(), vec![value])),
                    (None, Some(last)) => last.1.push(piece),
                    (None, None) => return Err(malformed(text)),
                }
            }
        }
        let mut selection = Self::whole(solution);
        for (index, (name, pieces)) in given.iter().enumerate() {
            let text = format!("{name}={}", pieces.join(","));
            let unknown = || {
                Fault::Name.error(
                    format!("`{name}` is not a coordinate"),
                    suggest(name, coordinates.iter().map(|c| c.name.as_str())),
                )
            };
            let axis = coordinates.iter().position(|c| c.name == *name).ok_or_else(unknown)?;
            if given[..index].iter().any(|earlier| earlier.0 == *name) {
                return Err(Fault::Setting.error(
                    format!("`--at` names `{name}` twice"),
                    format!("list the values once, as in `{name}=0,1`"),
                ));
            }
            let (c, number) =
                (&coordinates[axis], |piece: &str| number(solution, piece).ok_or_else(|| malformed(&text)));
            let (span, values) = match (&pieces[..], pieces[0].split_once(':')) {
                ([_], Some((low, high))) => {
                    let bound = |piece: &str, own: f64| if piece.trim().is_empty() { Ok(own) } else { number(piece) };
                    let range = [bound(low, c.view()[0])?, bound(high, c.view()[1])?];
                    (
                        Span::Free(Some(range).filter(|range| range[0] < range[1]).ok_or_else(|| malformed(&text))?),
                        range.to_vec(),
                    )
                }
                _ => {
                    let values = pieces.iter().map(|piece| number(piece)).collect::<Result<Vec<_>>>()?;
                    (Span::Fixed(values.clone()), values)
                }
            };
            if solution.task == Task::Equations && !values.iter().all(|&value| c.admits(value)) {
                return Err(Fault::Domain.error(
                    format!("`--at {text}` is outside the domain"),
                    format!("keep `{name}` from {} to {}", brief(c.low), brief(c.high)),
                ));
            }
            selection.0[axis] = span;
        }
        Ok(selection)
    }

    pub fn free(&self) -> Vec<usize> {
        (0..self.0.len()).filter(|&axis| self.0[axis].values().is_none()).collect()
    }

    /// A point for each combination of the fixed values, with the free coordinates midway.
    pub fn slices(&self) -> impl Iterator<Item = Vec<f64>> {
        let counts: Vec<usize> = self.0.iter().map(|span| span.values().map_or(1, <[f64]>::len)).collect();
        (0..counts.iter().fold(1, |total: usize, &count| total.saturating_mul(count)))
            .map(move |index| self.point(index, &counts, false))
    }

    /// One point of the grid with these counts. The last coordinate runs fastest, or the first if `transposed`.
    pub fn point(&self, mut index: usize, counts: &[usize], transposed: bool) -> Vec<f64> {
        let mut point = vec![0.0; counts.len()];
        for axis in (0..counts.len()).map(|k| if transposed { k } else { counts.len() - 1 - k }) {
            (point[axis], index) = (self.0[axis].node(index % counts[axis], counts[axis]), index / counts[axis]);
        }
        point
    }

    /// The values of a slice on the axes that are `named`, such as `t = 0.5`.
    pub fn label(&self, solution: &Solution, slice: &[f64], named: impl Fn(&[f64]) -> bool) -> String {
        let axes = (0..slice.len()).filter(|&axis| self.0[axis].values().is_some_and(&named));
        axes.map(|axis| format!("{} = {}", solution.coordinates()[axis].name, brief(slice[axis])))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

fn number(solution: &Solution, text: &str) -> Option<f64> {
    text.trim()
        .parse()
        .ok()
        .or_else(|| solution.field(text).ok()?.number().ok())
        .filter(|value: &f64| value.is_finite())
}
