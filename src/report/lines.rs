//! Lines over a map, in its unit square: contours, streamlines and arrows. A point that is no number ends a line.

use super::map::Map;

const END: [f64; 2] = [f64::NAN; 2];
/// The streamlines, or the arrows, along the side of a square map.
const DENSITY: f64 = 20.0;
/// The steps of a streamline across the gap between two, and the most in either direction.
const STEPS: [usize; 2] = [6, 1500];

/// By marching squares.
pub fn contours(map: &Map, levels: &[f64]) -> Vec<[f64; 2]> {
    const CORNERS: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let (cells, mut points) = ([map.columns - 1, map.rows() - 1], Vec::new());
    for (column, row) in (0..cells[0] * cells[1]).map(|cell| (cell % cells[0], cell / cells[0])) {
        let values = map.corners(row * map.columns + column).map(|value| map.colour.place(value));
        for level in levels.iter().filter(|_| values.iter().all(|value| value.is_finite())) {
            let crossing = |from: usize| {
                let (to, origin) = ((from + 1) % 4, [column, row]);
                let share = (level - values[from]) / (values[to] - values[from]);
                let along = |k: usize| {
                    (origin[k] as f64 + CORNERS[from][k] + share * (CORNERS[to][k] - CORNERS[from][k]))
                        / cells[k] as f64
                };
                ((values[from] < *level) != (values[to] < *level)).then(|| [along(0), along(1)])
            };
            points.extend(
                (0..4).filter_map(crossing).collect::<Vec<_>>().chunks(2).flat_map(|pair| [pair[0], pair[1], END]),
            );
        }
    }
    points
}

/// A vector field over a map that is drawn `aspect` times as wide as high.
pub struct Flow<'a> {
    pub parts: [&'a Map; 2],
    /// The map's width and height, in the units of the vector's parts.
    pub extent: [f64; 2],
    pub aspect: f64,
}

impl Flow<'_> {
    fn cells(&self) -> [usize; 2] {
        [self.aspect.sqrt(), self.aspect.sqrt().recip()].map(|factor| ((DENSITY * factor) as usize).clamp(6, 120))
    }

    /// The velocity in cells of that coarse grid.
    fn at(&self, place: [f64; 2]) -> Option<[f64; 2]> {
        let inside = Some(place).filter(|place| place.iter().all(|share| (0.0..=1.0).contains(share)))?;
        Some([0, 1].map(|k| self.parts[k].at(inside) / self.extent[k] * self.cells()[k] as f64))
            .filter(|[a, b]| a.hypot(*b).is_normal())
    }

    fn moved(&self, from: [f64; 2], velocity: [f64; 2], time: f64) -> [f64; 2] {
        [0, 1].map(|k| from[k] + time * velocity[k] / self.cells()[k] as f64)
    }

    fn seeds(&self) -> impl Iterator<Item = [f64; 2]> {
        let [columns, rows] = self.cells();
        (0..columns * rows).map(move |cell| {
            [((cell / rows) as f64 + 0.5) / columns as f64, ((cell % rows) as f64 + 0.5) / rows as f64]
        })
    }

    /// Pairs of a tail and a head, with lengths that go with the speed.
    pub fn arrows(&self) -> Vec<[f64; 2]> {
        let found: Vec<_> = self.seeds().filter_map(|seed| Some((seed, self.at(seed)?))).collect();
        let fastest = found.iter().map(|(_, [a, b])| a.hypot(*b)).fold(0.0, f64::max);
        found
            .into_iter()
            .flat_map(|(seed, velocity)| [-0.5, 0.5].map(|time| self.moved(seed, velocity, time / fastest)))
            .collect()
    }

    /// Evenly spaced streamlines, each of which ends where another has been, and an arrow on the middle of each.
    pub fn streamlines(&self) -> (Vec<[f64; 2]>, Vec<[f64; 2]>) {
        let [columns, rows] = self.cells();
        let cell = |[across, up]: [f64; 2]| {
            ((across * columns as f64) as usize).min(columns - 1) * rows + ((up * rows as f64) as usize).min(rows - 1)
        };
        let advance = |from: [f64; 2], by: [f64; 2], length: f64| {
            self.at(by).map(|velocity| self.moved(from, velocity, length / velocity[0].hypot(velocity[1])))
        };
        let (mut taken, mut lines, mut arrows) = (vec![false; columns * rows], Vec::new(), Vec::new());
        for seed in self.seeds() {
            let (mut line, mut own) = (vec![seed], vec![cell(seed)]);
            for length in [-1.0, 1.0].map(|sign| sign / STEPS[0] as f64).into_iter().filter(|_| !taken[cell(seed)]) {
                line.reverse();
                for _ in 0..STEPS[1] {
                    let last = line[line.len() - 1];
                    let Some(next) = advance(last, last, length / 2.0)
                        .and_then(|middle| advance(last, middle, length))
                        .filter(|&next| self.at(next).is_some())
                    else {
                        break;
                    };
                    let is_new = cell(next) != cell(last);
                    if is_new && (taken[cell(next)] || own.contains(&cell(next))) {
                        break;
                    }
                    own.extend(is_new.then_some(cell(next)));
                    line.push(next);
                }
            }
            if own.len() > 2 {
                own.into_iter().for_each(|cell| taken[cell] = true);
                arrows.extend([line[line.len() / 2 - 1], line[line.len() / 2]]);
                lines.extend(line.into_iter().chain([END]));
            }
        }
        (lines, arrows)
    }
}
