//! Lines, dots and text at places in points, on one of plotters' drawing areas. Drawing into memory has nothing to
//! fail on, so its results are dropped.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// The width of a letter against its size, on average.
const LETTER: f64 = 0.6;

pub type Place = [f64; 2];

pub fn width_of(text: &str, size: f64) -> f64 {
    LETTER * size * text.chars().count() as f64
}

pub struct Canvas<B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    /// The back end's units to the point.
    scale: f64,
    /// The factor on the size of its text, and the share of that size by which text must be lowered.
    letters: [f64; 2],
}

impl<B: DrawingBackend> Canvas<B> {
    pub fn new(backend: B, scale: f64, letters: [f64; 2]) -> Self {
        static FONTS: Once = Once::new();
        FONTS.call_once(|| drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())));
        Self { area: backend.into_drawing_area(), scale, letters }
    }

    fn units(&self, place: Place) -> (i32, i32) {
        place.map(|x| (x * self.scale).round() as i32).into()
    }

    pub fn line(&self, places: &[Place], [r, g, b]: [u8; 3], width: f64) {
        // Points that nearly coincide would round to a zigzag.
        let mut points: Vec<(i32, i32)> = places.iter().map(|&place| self.units(place)).collect();
        let last = points.last().copied();
        points.dedup_by(|a, b| f64::from(a.0 - b.0).hypot(f64::from(a.1 - b.1)) < self.scale.max(4.0));
        points.extend(last.filter(|last| points.last() != Some(last)));
        let _ = self.area.draw(&PathElement::new(
            points,
            RGBColor(r, g, b).stroke_width((width * self.scale).round().max(1.0) as u32),
        ));
    }

    pub fn dot(&self, place: Place, [r, g, b]: [u8; 3], radius: f64) {
        let _ = self.area.draw(&Circle::new(
            self.units(place),
            (radius * self.scale).round() as i32,
            RGBColor(r, g, b).filled(),
        ));
    }

    pub fn fill(&self, corners: &[Place], [r, g, b]: [u8; 3], opacity: f64) {
        let corners: Vec<_> = corners.iter().map(|&place| self.units(place)).collect();
        let _ = self.area.draw(&Polygon::new(corners, RGBColor(r, g, b).mix(opacity).filled()));
    }

    /// `anchor` is below zero for text that ends at its place, zero for text centred there, and above for one that starts.
    pub fn text(&self, text: &str, mut place: Place, (anchor, size): (i8, f64), [r, g, b]: [u8; 3], is_upright: bool) {
        place[usize::from(!is_upright)] += size * self.letters[1];
        let anchor = [HPos::Right, HPos::Center, HPos::Left][(anchor + 1) as usize];
        let font = (FONT, size * self.scale * self.letters[0]).into_font().transform(if is_upright {
            FontTransform::Rotate270
        } else {
            FontTransform::None
        });
        let _ = self.area.draw_text(
            text,
            &font.color(&RGBColor(r, g, b)).pos(Pos::new(anchor, VPos::Center)),
            self.units(place),
        );
    }
}
