//! Draws figures with plotters, as PNG and SVG, in a font that is built in.

use std::ops::Range;
use std::sync::Once;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::figure::{Figure, Map, Mark, Panel, Scale};

const PANEL: (u32, u32) = (540, 400);
const FONT: &str = "sans-serif";
/// The colours of Okabe and Ito, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    BLACK,
];

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
/// Puts rows of RGB pixels into a rectangle of the picture.
type Paste<'a> = &'a mut dyn FnMut((Range<i32>, Range<i32>), Vec<u8>);

impl Figure {
    fn layout(&self) -> ((usize, usize), (u32, u32)) {
        static FONTS: Once = Once::new();
        FONTS.call_once(|| drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())));
        let columns = if self.panels.len().is_multiple_of(3) || self.panels.len() > 4 {
            3
        } else {
            self.panels.len().clamp(1, 2)
        };
        let rows = self.panels.len().div_ceil(columns).max(1);
        ((rows, columns), (PANEL.0 * columns as u32, PANEL.1 * rows as u32))
    }

    /// Drawing into memory has nothing to fail on, so its result is dropped.
    fn draw<B: DrawingBackend>(&self, backend: B, paste: Paste) {
        let root = backend.into_drawing_area();
        let _ = root.fill(&WHITE);
        for (panel, area) in self.panels.iter().zip(root.split_evenly(self.layout().0)) {
            let _ = draw_panel(panel, &area, paste);
        }
    }

    pub fn png(&self) -> Vec<u8> {
        let (size, mut rasters) = (self.layout().1, Vec::new());
        let mut pixels = vec![0; 3 * (size.0 * size.1) as usize];
        self.draw(BitMapBackend::with_buffer(&mut pixels, size), &mut |area, raster| rasters.push((area, raster)));
        // A colour map lies under whatever was drawn there.
        for ((xs, ys), raster) in rasters {
            let places = ys.flat_map(|y| xs.clone().map(move |x| 3 * (y as usize * size.0 as usize + x as usize)));
            for (place, colour) in places.zip(raster.chunks_exact(3)) {
                pixels[place..place + 3]
                    .iter_mut()
                    .zip(colour)
                    .for_each(|(drawn, under)| *drawn = (u16::from(*drawn) * u16::from(*under) / 255) as u8);
            }
        }
        encode_png(&pixels, size)
    }

    pub fn svg(&self) -> String {
        let (mut text, mut images) = (String::new(), String::new());
        self.draw(SVGBackend::with_string(&mut text, self.layout().1), &mut |(xs, ys), raster| {
            let (width, height) = (xs.len(), ys.len());
            let data = data_url(&encode_png(&raster, (width as u32, height as u32)));
            images += &format!(
                "\n<image x=\"{}\" y=\"{}\" width=\"{width}\" height=\"{height}\" href=\"{data}\"/>",
                xs.start, ys.start
            );
        });
        text.insert_str(text.find("/>").map_or(0, |background| background + 2), &images);
        text
    }
}

pub fn data_url(png: &[u8]) -> String {
    format!("data:image/png;base64,{}", BASE64.encode(png))
}

fn encode_png(pixels: &[u8], (width, height): (u32, u32)) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let _ = encoder.write_header().and_then(|mut writer| writer.write_image_data(pixels));
    bytes
}

fn caption(text: &str, most: usize) -> String {
    let kept: String =
        text.chars().take(most).map(|c| if c.is_control() || c >= '\u{fffe}' { ' ' } else { c }).collect();
    if text.chars().count() > most { kept + "…" } else { kept }
}

/// A scale fitted to its values. plotters sees only ranges of moderate size, whatever the units.
struct Axis<'a> {
    scale: &'a Scale,
    unit: f64,
    range: Range<f64>,
}

impl<'a> Axis<'a> {
    fn new(scale: &'a Scale, values: impl Iterator<Item = f64> + Clone, margin: f64) -> Self {
        let largest = values.clone().map(f64::abs).filter(|size| size.is_normal()).fold(0.0, f64::max);
        let is_moderate = scale.is_logarithmic || scale.is_count || largest == 0.0 || (1e-2..1e5).contains(&largest);
        let mut axis =
            Self { scale, unit: if is_moderate { 1.0 } else { 10f64.powf(largest.log10().floor()) }, range: 0.0..1.0 };
        let placed = values.map(|value| axis.place(value)).filter(|place| place.is_finite());
        let (low, high) =
            placed.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), place| (low.min(place), high.max(place)));
        let low = if scale.is_logarithmic { low.max(high - 18.0) } else { low };
        let least = if scale.is_logarithmic || scale.is_count { 2.0 } else { (1e-3 * high.abs()).max(1e-3) };
        let pad = (margin * (high - low)).max((least - (high - low)) / 2.0);
        axis.range = match scale.categories.len() {
            0 if low <= high => low - pad..high + pad,
            0 => 0.0..1.0,
            count => -0.5..count as f64 - 0.5,
        };
        axis
    }

    fn place(&self, value: f64) -> f64 {
        if self.scale.is_logarithmic { value.abs().log10() } else { value / self.unit }
    }

    fn label(&self) -> String {
        caption(&self.scale.label, 36)
            + &if self.unit == 1.0 { String::new() } else { format!("  (× {:.0e})", self.unit) }
    }

    fn tick(&self, place: f64) -> String {
        let is_whole = (place - place.round()).abs() < 1e-6;
        match self.scale {
            Scale { is_logarithmic: true, .. } | Scale { is_count: true, .. } if !is_whole => String::new(),
            Scale { is_logarithmic: true, .. } => format!("1e{}", place.round() + 0.0),
            Scale { categories, .. } if !categories.is_empty() => {
                categories.get(place.round() as usize).map_or(String::new(), |name| caption(name, 7))
            }
            _ => format!("{}", (place * 1e6).round() / 1e6 + 0.0),
        }
    }

    fn ticks(&self) -> usize {
        self.scale.categories.len().clamp(7, 16) + 1
    }

    /// Viridis, which is perceptually uniform; pale tints for categories.
    fn colour(&self, place: f64) -> [u8; 3] {
        if place.is_nan() {
            return [255; 3];
        }
        if !self.scale.categories.is_empty() {
            let RGBColor(r, g, b) = COLOURS[place.round() as usize % COLOURS.len()];
            return [r, g, b].map(|part| 170 + part / 3);
        }
        let RGBColor(r, g, b) =
            ViridisRGB::get_color(((place - self.range.start) / (self.range.end - self.range.start)).clamp(0.0, 1.0));
        [r, g, b]
    }
}

fn raster((xs, ys): &(Range<i32>, Range<i32>), colour: impl Fn(f64, f64) -> [u8; 3]) -> Vec<u8> {
    let share = |index: usize, range: &Range<i32>| (index as f64 + 0.5) / range.len() as f64;
    (0..ys.len())
        .rev()
        .flat_map(|y| (0..xs.len()).map(move |x| (x, y)))
        .flat_map(|(x, y)| colour(share(x, xs), share(y, ys)))
        .collect()
}

fn colour_bar<B: DrawingBackend>(axis: &Axis, area: &DrawingArea<B, Shift>, paste: Paste) -> Drawn<B> {
    let mut chart = ChartBuilder::on(area)
        .margin_top(42)
        .margin_bottom(58)
        .margin_right(6)
        .right_y_label_area_size(70)
        .build_cartesian_2d(0.0..1.0, axis.range.clone())?;
    let pixels = chart.plotting_area().get_pixel_range();
    paste(
        pixels.clone(),
        raster(&pixels, |_, up| axis.colour(axis.range.start + up * (axis.range.end - axis.range.start))),
    );
    chart
        .configure_mesh()
        .disable_mesh()
        .set_tick_mark_size(LabelAreaPosition::Right, 6)
        .y_labels(axis.ticks())
        .y_label_formatter(&|&place| axis.tick(place))
        .y_desc(axis.label())
        .label_style((FONT, 14))
        .draw()
}

fn draw_panel<B: DrawingBackend>(panel: &Panel, area: &DrawingArea<B, Shift>, paste: Paste) -> Drawn<B> {
    let axis = |k: usize, scale| match &panel.map {
        Some(map) => Axis::new(scale, map.bounds[k].into_iter(), 0.0),
        None => Axis::new(scale, panel.series.iter().flat_map(|series| &series.points).map(|point| point[k]), 0.03),
    };
    let (x, y) = (axis(0, &panel.x), axis(1, &panel.y));
    let (main, side) = area.split_horizontally(PANEL.0 - if panel.map.is_some() { 94 } else { 10 });
    // The plot is trimmed to the shape of its ranges, unless that would leave a sliver.
    let room = [f64::from(main.dim_in_pixel().0) - 94.0, f64::from(PANEL.1) - 96.0];
    let shape = (x.range.end - x.range.start) * x.unit / ((y.range.end - y.range.start) * y.unit);
    let keeps_shape = f64::from(panel.is_spatial && (0.25..=4.0).contains(&shape));
    let [right, bottom] =
        [room[0] - room[1] * shape, room[1] - room[0] / shape].map(|spare| 12 + (keeps_shape * spare) as u32);
    let mut chart = ChartBuilder::on(&main)
        .caption(caption(&panel.title, 44), (FONT, 18))
        .margin(12)
        .margin_right(right)
        .margin_bottom(bottom)
        .x_label_area_size(46)
        .y_label_area_size(70)
        .build_cartesian_2d(x.range.clone(), y.range.clone())?;
    let (grid, ticks) = (
        BLACK.mix(if panel.map.is_some() { 0.0 } else { 0.08 }),
        (|place: &f64| x.tick(*place), |place: &f64| y.tick(*place)),
    );
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).bold_line_style(grid).label_style((FONT, 14)).x_desc(x.label()).y_desc(y.label());
    mesh.x_labels(x.ticks()).y_labels(y.ticks()).x_label_formatter(&ticks.0).y_label_formatter(&ticks.1).draw()?;

    if let Some(Map { columns, values, colour, is_annotated, .. }) = &panel.map {
        let (shade, rows, pixels) = (
            Axis::new(colour, values.iter().copied(), 0.0),
            values.len() / columns,
            chart.plotting_area().get_pixel_range(),
        );
        let cell =
            |across: f64, up: f64| values[(up * rows as f64) as usize * columns + (across * *columns as f64) as usize];
        // Text is drawn dark, so the cells under it are lightened.
        paste(
            pixels.clone(),
            raster(&pixels, |across, up| {
                shade
                    .colour(shade.place(cell(across, up)))
                    .map(|part| if *is_annotated { 128 + part / 2 } else { part })
            }),
        );
        let style = TextStyle::from((FONT, 13)).pos(Pos::new(HPos::Center, VPos::Center));
        let counts = values.iter().enumerate().filter(|(_, value)| *is_annotated && **value != 0.0);
        chart.draw_series(counts.map(|(index, value)| {
            Text::new(value.to_string(), ((index % columns) as f64, (index / columns) as f64), style.clone())
        }))?;
        if !is_annotated {
            colour_bar(&shade, &side, paste)?;
        }
    }
    for (index, series) in panel.series.iter().enumerate() {
        let placed: Vec<(f64, f64)> =
            series.points.iter().map(|point| (x.place(point[0]), y.place(point[1]))).collect();
        let shown = |point: &(f64, f64)| {
            (x.range.start..=x.range.end).contains(&point.0) && (y.range.start..=y.range.end).contains(&point.1)
        };
        let (colour, radius) = match series.mark {
            Mark::Specks => (RGBColor(110, 110, 110), 1),
            Mark::Category(category) => (COLOURS[category % COLOURS.len()], 2),
            _ => (COLOURS[index % COLOURS.len()], if series.points.len() > 200 { 1 } else { 3 }),
        };
        if matches!(series.mark, Mark::Line | Mark::LineAndDots) {
            chart.draw_series(
                placed
                    .split(|point| !shown(point))
                    .filter(|run| run.len() > 1)
                    .map(|run| PathElement::new(run, colour.stroke_width(1 + u32::from(placed.len() < 200)))),
            )?;
        }
        let dots = placed.iter().copied().filter(|point| series.mark != Mark::Line && shown(point));
        let entry = chart.draw_series(dots.map(|point| Circle::new(point, radius, colour.filled())))?;
        if !series.label.is_empty() && index < 12 {
            entry
                .label(caption(&series.label, 40))
                .legend(move |(x, y)| Rectangle::new([(x, y - 2), (x + 16, y + 2)], colour.filled()));
        }
    }
    if panel.series.iter().any(|series| !series.label.is_empty()) {
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .background_style(WHITE.mix(0.8))
            .label_font((FONT, 13))
            .draw()?;
    }
    Ok(())
}
