//! Draws one panel over its colour map: its frame, its series and its legend.

use plotters::prelude::DrawingBackend;

use super::axis::{Axis, caption, palette};
use super::canvas::{Canvas, Place, width_of};
use super::figure::{Mark, Series};
use super::layout::{Layout, Rectangle, TICK_TEXT, ticks, widest};

const INK: [u8; 3] = [25; 3];
const WHITE: [u8; 3] = [255; 3];
const GRID: [u8; 3] = [230; 3];
const SPECK: [u8; 3] = [110; 3];
const LABEL_TEXT: f64 = 13.5;
const TICK: f64 = 4.0;
const MOST_IN_LEGEND: usize = 12;

/// The part of a segment that lies in the unit square.
fn clip(from: [f64; 2], to: [f64; 2]) -> Option<[[f64; 2]; 2]> {
    let (mut first, mut last) = (0.0f64, 1.0f64);
    for k in 0..2 {
        let [a, b] = [-1e-9, 1.0 + 1e-9].map(|edge| (edge - from[k]) / (to[k] - from[k]));
        (first, last) = (first.max(a.min(b)), last.min(a.max(b)));
    }
    let is_finite = from.iter().chain(&to).all(|x| x.is_finite());
    (is_finite && first <= last).then(|| {
        [first, last].map(|share| if share == 1.0 { to } else { [0, 1].map(|k| from[k] + share * (to[k] - from[k])) })
    })
}

impl Layout<'_> {
    pub fn draw<B: DrawingBackend>(&self, canvas: &Canvas<B>) {
        let (plot, [x, y]) = (self.plot, &self.axes);
        let (across, up) = (ticks(x, plot.size[0], true), ticks(y, plot.size[1], false));
        if self.panel.map.is_none() && !self.panel.is_spatial {
            across
                .iter()
                .for_each(|&(share, _)| canvas.line(&[plot.at([share, 0.0]), plot.at([share, 1.0])], GRID, 0.7));
            up.iter().for_each(|&(share, _)| canvas.line(&[plot.at([0.0, share]), plot.at([1.0, share])], GRID, 0.7));
        }
        self.annotate(canvas);
        self.panel.series.iter().enumerate().for_each(|(index, series)| self.series(canvas, series, index));
        plot.outline().windows(2).for_each(|edge| canvas.line(edge, INK, 0.8));
        let [middle, bottom] = plot.at([0.5, 0.0]);
        for (share, text) in &across {
            let place = plot.at([*share, 0.0])[0];
            canvas.line(&[[place, bottom], [place, bottom + TICK]], INK, 0.8);
            canvas.text(
                text,
                [place, bottom + if self.is_crowded { 7.0 } else { 14.0 }],
                (-i8::from(self.is_crowded), TICK_TEXT),
                INK,
                self.is_crowded,
            );
        }
        let letters = (plot.size[0].max(300.0) / width_of(" ", LABEL_TEXT)) as usize;
        canvas.text(
            &x.label(letters),
            [middle, bottom + 33.0 + f64::from(self.is_crowded) * (widest(&across) - 10.0)],
            (0, LABEL_TEXT),
            INK,
            false,
        );
        canvas.text(
            &caption(&self.panel.title, letters + 8),
            [middle, plot.corner[1] - 16.0],
            (0, LABEL_TEXT + 1.0),
            INK,
            false,
        );
        beside(canvas, y, plot, -1);
        if let Some((shade, bar)) = self.shade.as_ref().zip(self.bar) {
            bar.outline().windows(2).for_each(|edge| canvas.line(edge, INK, 0.8));
            beside(canvas, shade, bar, 1);
        }
        self.legend(canvas);
    }

    fn shares(&self, point: &[f64; 2]) -> [f64; 2] {
        [0, 1].map(|k| self.axes[k].share(point[k]))
    }

    /// The text of a table's cells, light on dark ones.
    fn annotate<B: DrawingBackend>(&self, canvas: &Canvas<B>) {
        let Some((map, shade)) = self.panel.map.as_ref().zip(self.shade.as_ref()) else { return };
        let room = self.plot.size[0] / map.columns as f64 - 2.0;
        let size = map.texts.iter().map(|text| room / width_of(text, 1.0)).fold(room.min(LABEL_TEXT), f64::min);
        for (index, text) in map.texts.iter().enumerate().filter(|(_, text)| size > 6.0 && !text.is_empty()) {
            let place = self.plot.at(self.shares(&[(index % map.columns) as f64, (index / map.columns) as f64]));
            canvas.text(text, place, (0, size), if shade.share(map.values[index]) < 0.6 { WHITE } else { INK }, false);
        }
    }

    fn colour(&self, series: &Series, index: usize) -> [u8; 3] {
        match series.mark {
            Mark::Specks => SPECK,
            Mark::Ink | Mark::Arrows => {
                if self.panel.map.is_some() {
                    WHITE
                } else {
                    INK
                }
            }
            _ => palette(series.colour.unwrap_or(index)),
        }
    }

    fn series<B: DrawingBackend>(&self, canvas: &Canvas<B>, series: &Series, index: usize) {
        let (shares, colour): (Vec<[f64; 2]>, _) =
            (series.points.iter().map(|point| self.shares(point)).collect(), self.colour(series, index));
        if series.mark == Mark::Arrows {
            let pairs = shares.chunks_exact(2).filter_map(|pair| clip(pair[0], pair[1]));
            return pairs.for_each(|pair| arrow(canvas, pair.map(|share| self.plot.at(share)), colour));
        }
        let mut runs: Vec<Vec<Place>> = Vec::new();
        for [from, to] in shares
            .windows(2)
            .filter(|_| !matches!(series.mark, Mark::Dots | Mark::Specks))
            .filter_map(|pair| clip(pair[0], pair[1]))
        {
            match runs.last_mut().filter(|run| run.last() == Some(&self.plot.at(from))) {
                Some(run) => run.push(self.plot.at(to)),
                None => runs.push(vec![self.plot.at(from), self.plot.at(to)]),
            }
        }
        runs.iter().for_each(|run| canvas.line(run, colour, if series.mark == Mark::Ink { 0.8 } else { 1.6 }));
        let radius = if series.mark == Mark::Specks {
            1.0
        } else if series.points.len() > 200 {
            1.5
        } else {
            3.0
        };
        let shown = shares.iter().filter(|share| {
            !matches!(series.mark, Mark::Line | Mark::Ink) && share.iter().all(|x| (0.0..=1.0).contains(x))
        });
        shown.for_each(|&share| canvas.dot(self.plot.at(share), colour, radius));
    }

    /// In the corner where it hides the fewest points.
    fn legend<B: DrawingBackend>(&self, canvas: &Canvas<B>) {
        let named = self.panel.series.iter().enumerate().filter(|(_, series)| !series.label.is_empty());
        let entries: Vec<_> = named
            .take(MOST_IN_LEGEND)
            .map(|(index, series)| (caption(&series.label, 36), series.mark, self.colour(series, index)))
            .collect();
        let Some(width) = entries.iter().map(|entry| width_of(&entry.0, TICK_TEXT) + 36.0).reduce(f64::max) else {
            return;
        };
        let size = [width, 17.0 * entries.len() as f64 + 6.0];
        let corners = [[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|side| Rectangle {
            corner: [0, 1].map(|k| self.plot.corner[k] + 6.0 + side[k] * (self.plot.size[k] - size[k] - 12.0)),
            size,
        });
        let hidden = |area: &Rectangle| {
            let is_under = |place: &Place| (0..2).all(|k| (-4.0..size[k] + 4.0).contains(&(place[k] - area.corner[k])));
            self.panel
                .series
                .iter()
                .flat_map(|series| &series.points)
                .map(|point| self.plot.at(self.shares(point)))
                .filter(is_under)
                .count()
        };
        let Some(area) = corners.into_iter().min_by_key(hidden) else { return };
        canvas.fill(&area.outline(), WHITE, 0.8);
        for (row, (text, mark, colour)) in entries.into_iter().enumerate() {
            let [left, level] = [area.corner[0] + 4.0, area.corner[1] + 12.0 + 17.0 * row as f64];
            match mark {
                Mark::Dots | Mark::Specks => canvas.dot([left + 10.0, level], colour, 3.0),
                _ => canvas.line(&[[left, level], [left + 20.0, level]], colour, 1.6),
            }
            canvas.text(&text, [left + 26.0, level], (1, TICK_TEXT), INK, false);
        }
    }
}

/// An upright axis to the left of an area, or to its right.
fn beside<B: DrawingBackend>(canvas: &Canvas<B>, axis: &Axis, area: Rectangle, side: i8) {
    let (ticks, [edge, middle], outward) =
        (ticks(axis, area.size[1], false), area.at([f64::from(side > 0), 0.5]), f64::from(side));
    for (share, text) in &ticks {
        let level = area.at([0.0, *share])[1];
        canvas.line(&[[edge, level], [edge + outward * TICK, level]], INK, 0.8);
        canvas.text(text, [edge + outward * 7.0, level], (side, TICK_TEXT), INK, false);
    }
    let letters = ((area.size[1] + 60.0) / width_of(" ", LABEL_TEXT)) as usize;
    canvas.text(&axis.label(letters), [edge + outward * (widest(&ticks) + 20.0), middle], (0, LABEL_TEXT), INK, true);
}

fn arrow<B: DrawingBackend>(canvas: &Canvas<B>, [tail, head]: [Place; 2], colour: [u8; 3]) {
    let length = (head[0] - tail[0]).hypot(head[1] - tail[1]);
    if length > 0.5 {
        let [x, y] = [0, 1].map(|k| (head[k] - tail[k]) / length * (2.0 + length).min(6.0));
        canvas.line(&[tail, head], colour, 0.8);
        canvas.fill(
            &[head, [head[0] - x - 0.45 * y, head[1] - y + 0.45 * x], [head[0] - x + 0.45 * y, head[1] - y - 0.45 * x]],
            colour,
            1.0,
        );
    }
}
