//! Chooses the next change to a design, by what each kind of change last gained for the units that it cost.

use super::design::{Design, LATTICE_DIMENSIONS};
use crate::network::frame::Frame;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// Fit the design as it is.
    Start,
    Widen,
    WidenAlong(usize),
    /// Raise the frequencies, or lower them.
    Band(bool),
    Lean(bool),
    Focus,
    /// Several nested foci at once, for a feature far finer than the units around it.
    Dive,
    Edges,
    Detail,
    MorePoints,
    /// Start Newton's iteration from somewhere else.
    Restart,
    /// Widen and keep the design even if it gains nothing: some features show only once they are resolved.
    Leap,
}

impl Move {
    pub fn describe(self, names: &[&str]) -> String {
        match self {
            Self::Start => "first trial",
            Self::Widen | Self::Leap => "wider",
            Self::WidenAlong(axis) => return format!("wider along {}", names[axis]),
            Self::Band(true) => "higher frequencies",
            Self::Band(false) => "lower frequencies",
            Self::Lean(true) => "more of the frozen features",
            Self::Lean(false) => "less of the frozen features",
            Self::Focus => "local units at peaks",
            Self::Dive => "nested local units",
            Self::Edges => "local units at the edges",
            Self::Detail => "richer local units",
            Self::MorePoints => "more points",
            Self::Restart => "another start",
        }
        .to_owned()
    }

    /// The design after a move that needs no sight of the residual. `growth` is the factor on the units.
    pub fn apply(self, design: &Design, frame: &Frame, growth: f64) -> Design {
        let mut next = design.clone();
        let dimension = next.counts.len();
        let mut widen = |axis: usize, factor: f64| {
            let least = f64::from(design.is_lattice()) * if frame.periodic[axis] { 2.0 } else { 1.0 };
            next.counts[axis] = (next.counts[axis] * factor).max(next.counts[axis] + least);
        };
        match self {
            Self::Widen | Self::Leap => {
                (0..dimension).for_each(|axis| widen(axis, growth.powf(1.0 / dimension as f64)))
            }
            Self::WidenAlong(axis) => widen(axis, growth.min(1.5)),
            Self::Band(up) => next.band *= if up { 1.5 } else { 1.0 / 1.5 },
            Self::Lean(up) => next.lean = next.lean.map(|lean| if up { lean * 1.5 } else { lean / 1.5 }),
            Self::MorePoints => next.oversampling *= 1.6,
            Self::Start | Self::Detail | Self::Focus | Self::Dive | Self::Edges | Self::Restart => {}
        }
        next
    }
}

/// A move must gain this much, in the logarithm of the residual for each unit of cost, to be kept or tried again.
pub const WORTHWHILE: f64 = 0.6;
const UNTRIED: f64 = 50.0;

pub struct Search {
    scores: Vec<(Move, f64)>,
}

impl Search {
    /// With `eager`, every move is tried once before any is repeated; without, only when the usual ones fail.
    pub fn new(design: &Design, frame: &Frame, eager: bool) -> Self {
        let dimension = frame.dimension();
        let (first, later) = if eager { (UNTRIED, UNTRIED) } else { (4.0, 1.0) };
        let mut scores = vec![
            (Move::Edges, if eager { 2.9 } else { 0.7 }),
            (Move::MorePoints, UNTRIED),
            (Move::Widen, if eager || dimension == 1 || design.lean.is_some() { UNTRIED } else { 1.5 }),
        ];
        scores.extend(
            (0..dimension).filter(|_| dimension > 1 && design.is_lattice()).map(|axis| (Move::WidenAlong(axis), first)),
        );
        scores.extend([true, false].map(|up| (Move::Lean(up), 1.0)).into_iter().filter(|_| design.lean.is_some()));
        let band = if design.lean.is_some() { 0.9 } else { later };
        scores.extend([true, false].map(|up| (Move::Band(up), band)).into_iter().filter(|_| !design.is_lattice()));
        let local = [(Move::Focus, 2.8), (Move::Detail, 2.5), (Move::Dive, 0.7)];
        scores.extend(local.into_iter().filter(|_| dimension <= LATTICE_DIMENSIONS));
        scores.push((Move::Restart, 0.8));
        Self { scores }
    }

    /// Puts a move that has not been tried ahead of the usual ones.
    pub fn favour(&mut self, favoured: Move) {
        self.scores.iter_mut().filter(|(other, _)| *other == favoured).for_each(|(_, score)| *score = 4.5);
    }

    /// The moves worth trying, best first, each with its score.
    pub fn ranked(&self) -> Vec<(Move, f64)> {
        let mut ranked: Vec<_> = self.scores.iter().copied().filter(|(_, score)| *score >= WORTHWHILE).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked
    }

    /// The gain of a trial for its cost. `gain` is the fall of the logarithm of the residual.
    pub fn score(gain: f64, units_before: usize, units_after: usize) -> f64 {
        gain / (0.15 + (units_after as f64 / units_before as f64).ln().max(0.0))
    }

    pub fn learn(&mut self, tried: Move, score: f64, gain: f64, kept: bool) {
        for (other, standing) in &mut self.scores {
            let is_tuning = matches!(*other, Move::Band(_) | Move::Lean(_));
            match (tried, *other) {
                (Move::Leap, Move::Widen) => *standing = score,
                (Move::Leap, Move::Focus | Move::Dive | Move::Restart) => *standing = standing.max(WORTHWHILE),
                // Going back cannot help.
                (Move::Band(up), Move::Band(back)) | (Move::Lean(up), Move::Lean(back)) if kept && up != back => {
                    *standing = -1.0
                }
                _ if *other == tried => {
                    *standing = if kept { score } else { score.clamp(if is_tuning { -1.0 } else { -0.2 }, 0.3) }
                }
                (Move::Focus, Move::Dive) if kept && *standing >= WORTHWHILE => *standing = standing.max(1.01 * score),
                // Local units are dear, and wait until the global ones slow down.
                (_, Move::Edges | Move::Restart) => {}
                (_, Move::Dive) if *standing >= WORTHWHILE => {}
                (_, Move::Focus | Move::Detail) if *standing >= 2.5 => {}
                // Once one bottleneck eases, another may have become the worst.
                _ if kept && gain.is_finite() => *standing += gain.clamp(0.0, 3.0) * if is_tuning { 0.25 } else { 0.4 },
                _ => {}
            }
        }
    }
}
