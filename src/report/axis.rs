//! A scale fitted to its values: its range, its ticks and its colours.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use super::figure::{Scale, range_of};
use crate::numerics::brief;

/// The colours of Okabe and Ito, which stay apart for colour-blind readers.
const COLOURS: [[u8; 3]; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [0; 3]];
/// A logarithmic axis spans no more decades than f64 tells apart.
const MOST_DECADES: f64 = 18.0;
/// Values that differ by less than this share are shown as one.
const LEAST_SPAN: f64 = 1e-7;

pub fn palette(index: usize) -> [u8; 3] {
    COLOURS[index % COLOURS.len()]
}

pub fn caption(text: &str, most: usize) -> String {
    let kept: String =
        text.chars().take(most).map(|c| if c.is_control() || c >= '\u{fffe}' { ' ' } else { c }).collect();
    if text.chars().count() > most { kept + "…" } else { kept }
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

pub struct Axis<'a> {
    pub scale: &'a Scale,
    /// In places, which are logarithms on a logarithmic one.
    pub range: [f64; 2],
}

impl<'a> Axis<'a> {
    pub fn new(scale: &'a Scale, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let [low, high] = scale.range.map_or_else(
            || range_of(values.map(|value| scale.place(value))),
            |range| range.map(|value| scale.place(value)),
        );
        let low = if scale.is_logarithmic { low.max(high - MOST_DECADES) } else { low };
        let least = match () {
            () if scale.range.is_some() && high - low > LEAST_SPAN * high.abs() => 0.0,
            () if scale.is_logarithmic || scale.is_count || high == 0.0 && low == 0.0 => 1.0,
            () if high - low < LEAST_SPAN * high.abs() => 0.1 * high.abs(),
            () => 0.0,
        };
        let pad = (f64::from(scale.range.is_none()) * margin * (high - low)).max((least - (high - low)) / 2.0);
        let range = match scale.categories.len() {
            0 if low <= high && (high - low + 2.0 * pad).is_normal() => [low - pad, high + pad],
            0 => [0.0, 1.0],
            count => [-0.5, count as f64 - 0.5],
        };
        Self { scale, range }
    }

    pub fn length(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    /// How far along it a value lies.
    pub fn share(&self, value: f64) -> f64 {
        (self.scale.place(value) - self.range[0]) / self.length()
    }

    /// The power of ten that its ticks are in units of.
    fn exponent(&self) -> i32 {
        let largest = self.range[0].abs().max(self.range[1].abs());
        if self.scale.is_logarithmic || self.scale.is_count || (1e-2..1e5).contains(&largest) {
            0
        } else {
            largest.log10().floor() as i32
        }
    }

    pub fn label(&self, most: usize) -> String {
        caption(&self.scale.label, most)
            + &if self.exponent() == 0 { String::new() } else { format!("  (× {})", power_of_ten(self.exponent())) }
    }

    /// No more than `most` round places, and the step between them.
    pub fn levels(&self, most: usize) -> (Vec<f64>, f64) {
        let least =
            (self.length() / most.max(1) as f64).max(f64::from(self.scale.is_logarithmic || self.scale.is_count));
        let unit = 10f64.powf(least.log10().floor());
        let step =
            unit * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= least * (1.0 - 1e-9)).unwrap_or(10.0);
        let [first, last] = [(self.range[0] / step - 1e-6).ceil(), (self.range[1] / step + 1e-6).floor()];
        ((0..=most + 1).map(|k| first + k as f64).take_while(|&k| k <= last).map(|k| k * step + 0.0).collect(), step)
    }

    /// Each with its share of the way along.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let ((places, step), unit) = (self.levels(most), 10f64.powi(self.exponent()));
        let decimals = (-(step / unit).log10() - 1e-6).ceil().clamp(0.0, 12.0) as usize;
        let text = |place: f64| match self.scale.categories.get(place as usize) {
            Some(name) => caption(name, 16),
            None if self.scale.is_logarithmic => power_of_ten(place as i32),
            None => format!("{:.decimals$}", place / unit).replace('-', "−"),
        };
        let mut ticks: Vec<(f64, String)> = places.iter().map(|&place| (place, text(place))).collect();
        if self.scale.is_logarithmic && places.len() < 2 {
            let round = [-1.0, 0.0, 1.0]
                .into_iter()
                .flat_map(|k| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powf(self.range[0].round() + k)));
            ticks = round
                .map(|value| (value.log10(), brief(value)))
                .filter(|(place, _)| (self.range[0]..=self.range[1]).contains(place))
                .collect();
        }
        ticks.into_iter().map(|(place, text)| ((place - self.range[0]) / self.length(), text)).collect()
    }

    /// The colours along it: viridis, which is perceptually uniform, or pale tints for categories.
    pub fn colours(&self) -> Vec<[u8; 3]> {
        let viridis = |k: u16| {
            let RGBColor(r, g, b) = ViridisRGB::get_color(f64::from(k) / 511.0);
            [r, g, b]
        };
        match self.scale.categories.len() {
            0 => (0..512).map(viridis).collect(),
            count => (0..count).map(|index| palette(index).map(|part| 170 + part / 3)).collect(),
        }
    }
}
