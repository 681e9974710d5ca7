//! What a plot shows, apart from how it is drawn.

/// Panels side by side, in one picture.
pub struct Figure {
    /// Safe as a file name.
    pub name: String,
    pub caption: String,
    pub panels: Vec<Panel>,
}

#[derive(Default)]
pub struct Panel {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub map: Option<Map>,
    pub series: Vec<Series>,
    /// Whether both axes are lengths, so that shapes must keep their proportions.
    pub is_spatial: bool,
}

#[derive(Clone, Default)]
pub struct Scale {
    pub label: String,
    pub is_logarithmic: bool,
    /// Names for the whole numbers from 0, on an axis or a colour bar of categories.
    pub categories: Vec<String>,
    /// Whether only whole numbers make sense on it.
    pub is_count: bool,
}

/// Values on an even grid, with `x` running fastest. Those that are not numbers are left blank.
pub struct Map {
    pub bounds: [[f64; 2]; 2],
    pub columns: usize,
    pub values: Vec<f64>,
    pub colour: Scale,
    /// Whether each cell shows its value.
    pub is_annotated: bool,
}

pub struct Series {
    /// Empty for one that needs no legend.
    pub label: String,
    pub points: Vec<[f64; 2]>,
    pub mark: Mark,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Dots,
    LineAndDots,
    /// Small and grey, behind the rest.
    Specks,
    /// Dots in the colour that a map of categories gives this one.
    Category(usize),
}

impl Figure {
    pub fn new(name: &str, caption: &str, panels: Vec<Panel>) -> Self {
        Self { name: slug(name), caption: caption.to_owned(), panels }
    }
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

    pub fn categories(label: &str, categories: &[String]) -> Self {
        Self { categories: categories.to_vec(), ..Self::count(label) }
    }
}

impl Series {
    pub fn new(label: &str, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { label: label.to_owned(), points: points.into_iter().collect(), mark }
    }
}
