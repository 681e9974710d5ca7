//! Where the parts of a panel go, in points from the top left of its figure.

use super::axis::Axis;
use super::canvas::{Place, width_of};
use super::figure::{Figure, Panel};

pub const TICK_TEXT: f64 = 12.0;
const PANEL: Place = [520.0, 380.0];
/// A plot more slender than this would be a line, so it is stretched.
const MOST_ASPECT: f64 = 40.0;
/// One that is wider than this takes a row to itself.
const WIDE: f64 = 2.2;
const LEAST_BAR: f64 = 90.0;
/// Above the plot, and under it.
const MARGINS: Place = [34.0, 48.0];

#[derive(Clone, Copy)]
pub struct Rectangle {
    pub corner: Place,
    pub size: Place,
}

impl Rectangle {
    /// The place at these shares of the way across and up.
    pub fn at(&self, [across, up]: [f64; 2]) -> Place {
        [self.corner[0] + across * self.size[0], self.corner[1] + (1.0 - up) * self.size[1]]
    }

    pub fn outline(&self) -> [Place; 5] {
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]].map(|shares| self.at(shares))
    }
}

pub struct Layout<'a> {
    pub panel: &'a Panel,
    pub axes: [Axis<'a>; 2],
    pub shade: Option<Axis<'a>>,
    pub plot: Rectangle,
    pub bar: Option<Rectangle>,
    /// Whether the labels under it stand upright.
    pub is_crowded: bool,
}

pub fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, text)| width_of(text, TICK_TEXT)).fold(0.0, f64::max)
}

/// As many ticks as a length has room for.
pub fn ticks(axis: &Axis, length: f64, is_across: bool) -> Vec<(f64, String)> {
    let gap = match () {
        () if !axis.scale.categories.is_empty() => TICK_TEXT,
        () if is_across => widest(&axis.ticks(8)).max(28.0) + 16.0,
        () => 30.0,
    };
    axis.ticks(((length / gap) as usize).clamp(1, axis.scale.categories.len().max(10)))
}

fn axes(panel: &Panel) -> [Axis<'_>; 2] {
    [(0, &panel.x), (1, &panel.y)].map(|(k, scale)| {
        Axis::new(scale, panel.series.iter().flat_map(|series| &series.points).map(|point| point[k]), 0.04)
    })
}

fn aspect(panel: &Panel) -> Option<f64> {
    let [x, y] = axes(panel);
    Some(x.length() / y.length())
        .filter(|aspect| panel.is_spatial && (1.0 / MOST_ASPECT..=MOST_ASPECT).contains(aspect))
}

impl<'a> Layout<'a> {
    fn new(panel: &'a Panel, cell: Rectangle) -> Self {
        let (axes, shade) =
            (axes(panel), panel.map.as_ref().map(|map| Axis::new(&map.colour, map.values.iter().copied(), 0.0)));
        let left = 38.0 + widest(&ticks(&axes[1], cell.size[1], false));
        let right = shade.as_ref().map_or(22.0, |shade| 62.0 + widest(&ticks(shade, cell.size[1], false)));
        let (width, names) = ((cell.size[0] - left - right).max(20.0), ticks(&axes[0], cell.size[0], true));
        let is_crowded =
            !panel.x.categories.is_empty() && (widest(&names) + 6.0) * names.len() as f64 > width.min(cell.size[1]);
        let room = [width, (cell.size[1] - MARGINS[0] - MARGINS[1] - f64::from(is_crowded) * widest(&names)).max(20.0)];
        let size = aspect(panel).map_or(room, |aspect| [room[0].min(room[1] * aspect), room[1].min(room[0] / aspect)]);
        let corner = [0, 1].map(|k| (cell.corner[k] + [left, MARGINS[0]][k] + (room[k] - size[k]) / 2.0).round());
        let (plot, height) =
            (Rectangle { corner, size: size.map(f64::round) }, size[1].max(LEAST_BAR.min(room[1])).round());
        let bar = shade.as_ref().map(|_| Rectangle {
            corner: [corner[0] + plot.size[0] + 14.0, corner[1] - ((height - plot.size[1]) / 2.0).round()],
            size: [14.0, height],
        });
        Self { panel, axes, shade, plot, bar, is_crowded }
    }
}

impl Figure {
    /// Its size, and that of each panel's parts.
    pub(super) fn layout(&self) -> (Place, Vec<Layout<'_>>) {
        let (count, aspect) = (
            self.panels.len().max(1),
            self.panels.iter().map(|panel| aspect(panel).unwrap_or(0.0)).fold(f64::INFINITY, f64::min),
        );
        let is_wide = aspect > WIDE && aspect.is_finite();
        let columns = if is_wide {
            1
        } else if count.is_multiple_of(3) || count > 4 {
            3
        } else {
            count.min(2)
        };
        let table = self.panels.iter().map(|panel| panel.x.categories.len().min(40)).max().unwrap_or(0) as f64;
        let usual = if is_wide {
            [900.0, (720.0 / aspect).max(LEAST_BAR) + MARGINS[0] + MARGINS[1]]
        } else {
            PANEL.map(|length| length + 26.0 * (table - 7.0).max(0.0))
        };
        let grid = [columns, count.div_ceil(columns)].map(|count| count as f64);
        let size = self.size.unwrap_or([0, 1].map(|k| (usual[k] * grid[k]).round()));
        let cell = |index: usize| Rectangle {
            corner: [0, 1].map(|k| [index % columns, index / columns][k] as f64 * size[k] / grid[k]),
            size: [0, 1].map(|k| size[k] / grid[k]),
        };
        (size, self.panels.iter().enumerate().map(|(index, panel)| Layout::new(panel, cell(index))).collect())
    }
}
