//! What a plot shows, apart from how it is drawn.

use serde::Serialize;

use super::map::Map;

/// Panels side by side, in one picture. It serialises as plain data, for other programs to draw.
#[derive(Clone, Serialize)]
pub struct Figure {
    /// Safe as a file name.
    pub(crate) name: String,
    pub(crate) caption: String,
    pub(crate) panels: Vec<Panel>,
    /// The steps of an evolution, for a slider.
    #[serde(skip)]
    pub(crate) frames: Vec<Panel>,
    /// In points; by default it follows from the panels.
    pub(crate) size: Option<[f64; 2]>,
    /// The pixels of a PNG to the point.
    pub(crate) sharpness: f64,
    /// Whether that is drawn at twice its size and then halved, which takes longer and gives smoother lines.
    #[serde(skip)]
    pub(crate) is_smoothed: bool,
}

#[derive(Clone, Default, Serialize)]
pub struct Panel {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub map: Option<Map>,
    pub series: Vec<Series>,
    /// Whether both axes are lengths, so that shapes must keep their proportions.
    pub is_spatial: bool,
}

#[derive(Clone, Default, Serialize)]
pub struct Scale {
    pub label: String,
    pub is_logarithmic: bool,
    /// Names for the whole numbers from 0, on an axis or a colour bar of categories.
    pub categories: Vec<String>,
    /// Whether only whole numbers make sense on it.
    pub is_count: bool,
    /// By default, that of its values.
    pub range: Option<[f64; 2]>,
}

#[derive(Clone, Serialize)]
pub struct Series {
    /// Empty for one that needs no legend.
    pub label: String,
    /// A point that is no number breaks a line.
    pub points: Vec<[f64; 2]>,
    pub mark: Mark,
    /// Its place in the palette; by default, its place among the series.
    pub colour: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
pub enum Mark {
    Line,
    Dots,
    LineAndDots,
    /// Small and grey, behind the rest.
    Specks,
    /// Thin lines that show on a map and off it.
    Ink,
    /// Pairs of a tail and a head, in the same.
    Arrows,
}

impl Figure {
    pub(crate) fn new(name: &str, caption: &str, panels: Vec<Panel>) -> Self {
        Self {
            name: slug(name),
            caption: caption.to_owned(),
            panels,
            frames: Vec::new(),
            size: None,
            sharpness: 2.0,
            is_smoothed: false,
        }
    }

    /// `None` without panels.
    pub(crate) fn of_any(name: &str, caption: &str, panels: Vec<Panel>) -> Option<Self> {
        (!panels.is_empty()).then(|| Self::new(name, caption, panels))
    }
}

impl Panel {
    pub fn of_series(title: &str, x: Scale, y: Scale, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), x, y, series, ..Self::default() }
    }

    /// Predictions against what was wanted, with the diagonal on which they agree.
    pub fn parity(name: &str, pairs: Vec<[f64; 2]>) -> Self {
        let range = range_of(pairs.iter().flatten().copied());
        let series = vec![Series::new("", Mark::Dots, pairs), Series::new("", Mark::Ink, range.map(|x| [x, x]))];
        Self::of_series(
            "Prediction against data",
            Scale::linear(&format!("{name} in the table")),
            Scale::linear("predicted"),
            series,
        )
    }
}

/// The least and the largest of the finite values.
pub fn range_of(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values
        .filter(|value| value.is_finite())
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// A file name for any text. Where letters are lost, a checksum keeps different texts apart.
pub fn slug(text: &str) -> String {
    let plain: String =
        text.chars().take(40).map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }).collect();
    if plain == text { plain } else { format!("{plain}-{:08x}", crc32fast::hash(text.as_bytes())) }
}

impl Scale {
    pub fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }

    pub fn logarithmic(label: &str) -> Self {
        Self { is_logarithmic: true, ..Self::linear(label) }
    }

    pub fn count(label: &str) -> Self {
        Self { is_count: true, ..Self::linear(label) }
    }

    /// Where a value lies on it: at itself, or at the logarithm of its size.
    pub fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.abs().log10() } else { value }
    }

    /// The value at a share of the way through a range.
    pub fn between(&self, [low, high]: [f64; 2], share: f64) -> f64 {
        let value = if self.is_logarithmic { low * (high / low).powf(share) } else { low + share * (high - low) };
        value.max(low).min(high)
    }

    pub fn categories(label: &str, categories: &[String]) -> Self {
        Self { categories: categories.to_vec(), ..Self::count(label) }
    }
}

impl Series {
    pub fn new(label: &str, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { label: label.to_owned(), points: points.into_iter().collect(), mark, colour: None }
    }
}
