//! A figure as PNG and as SVG. Colour maps are images in both, and all else is drawn over them.

use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use plotters::prelude::{BitMapBackend, SVGBackend};

use super::canvas::Canvas;
use super::figure::Figure;
use super::layout::{Layout, Rectangle};
use crate::disk::{extension, replace_file};
use crate::error::{Error, Fault, Result};

/// plotters takes whole numbers, so an SVG has this many units to the point.
const SVG_UNITS: f64 = 20.0;
/// The size that plotters must be asked for, for letters of size one, and how far it sets them above their middle:
/// in a PNG and in an SVG.
const LETTERS: [[f64; 2]; 2] = [[1.16, 0.13], [1.24, 0.0]];

/// Rows of RGB pixels from the top, and their width and height.
struct Raster(Vec<u8>, [usize; 2]);

impl Raster {
    fn halved(&self) -> Self {
        let (Self(pixels, [width, height]), line) = (self, 3 * self.1[0]);
        let mean = |first: usize| {
            ([0, 3, line, line + 3].iter().map(|offset| u16::from(pixels[first + offset])).sum::<u16>() / 4) as u8
        };
        let firsts = (0..*height)
            .step_by(2)
            .flat_map(|row| (row * line..(row + 1) * line).step_by(6))
            .flat_map(|first| first..first + 3);
        Self(firsts.map(mean).collect(), [width / 2, height / 2])
    }

    fn png(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.1[0] as u32, self.1[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let _ = encoder.write_header().and_then(|mut writer| writer.write_image_data(&self.0));
        bytes
    }
}

pub fn data_url(png: &[u8]) -> String {
    format!("data:image/png;base64,{}", BASE64.encode(png))
}

/// A panel's map and its colour bar.
fn rasters(layout: &Layout, sharpness: f64) -> Vec<(Rectangle, Raster)> {
    let Some(((map, shade), bar)) = layout.panel.map.as_ref().zip(layout.shade.as_ref()).zip(layout.bar) else {
        return Vec::new();
    };
    let colours = shade.colours();
    let paint = |area: Rectangle, share: &dyn Fn([f64; 2]) -> f64| {
        let [width, height] = area.size.map(|length| (length * sharpness).round().max(1.0) as usize);
        let colour = |pixel: usize| match share([
            ((pixel % width) as f64 + 0.5) / width as f64,
            1.0 - ((pixel / width) as f64 + 0.5) / height as f64,
        ]) {
            share if share.is_nan() => [255; 3],
            share => colours[((share * colours.len() as f64) as usize).min(colours.len() - 1)],
        };
        (area, Raster((0..width * height).map(colour).collect::<Vec<_>>().into_flattened(), [width, height]))
    };
    vec![paint(layout.plot, &|place| shade.share(map.at(place))), paint(bar, &|place| place[1])]
}

impl Figure {
    /// The bytes of a PNG file.
    pub fn png(&self) -> Vec<u8> {
        if self.is_smoothed { self.raster(2).halved() } else { self.raster(1) }.png()
    }

    fn raster(&self, factor: usize) -> Raster {
        let ((size, layouts), sharpness) = (self.layout(), self.sharpness * factor as f64);
        let [width, height] = size.map(|length| factor * (length * self.sharpness).round() as usize);
        let mut pixels = vec![255; 3 * width * height];
        for (area, Raster(raster, [columns, _])) in layouts.iter().flat_map(|layout| rasters(layout, sharpness)) {
            let [left, top] = area.corner.map(|place| (place * sharpness).round() as usize);
            for (row, line) in pixels.chunks_exact_mut(3 * width).skip(top).zip(raster.chunks_exact(3 * columns)) {
                row.iter_mut().skip(3 * left).zip(line).for_each(|(pixel, colour)| *pixel = *colour);
            }
        }
        let canvas =
            Canvas::new(BitMapBackend::with_buffer(&mut pixels, (width as u32, height as u32)), sharpness, LETTERS[0]);
        layouts.iter().for_each(|layout| layout.draw(&canvas));
        drop(canvas);
        Raster(pixels, [width, height])
    }

    /// The text of an SVG file.
    pub fn svg(&self) -> String {
        let ((size, layouts), mut drawn) = (self.layout(), String::new());
        let [right, bottom] = size.map(|length| (length * SVG_UNITS) as u32);
        let canvas = Canvas::new(SVGBackend::with_string(&mut drawn, (right, bottom)), SVG_UNITS, LETTERS[1]);
        layouts.iter().for_each(|layout| layout.draw(&canvas));
        drop(canvas);
        let image = |(area, raster): (Rectangle, Raster)| {
            let ([x, y], [width, height]) = (area.corner.map(|x| x * SVG_UNITS), area.size.map(|x| x * SVG_UNITS));
            format!(
                "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" href=\"{}\"/>\n",
                data_url(&raster.png())
            )
        };
        format!(
            "<svg width=\"{}\" height=\"{}\" viewBox=\"0 0 {right} {bottom}\" stroke-linejoin=\"round\" xmlns=\"http://www.w3.org/2000/svg\">\n<rect width=\"{right}\" height=\"{bottom}\" fill=\"#FFFFFF\"/>\n{}{}",
            size[0],
            size[1],
            layouts.iter().flat_map(|layout| rasters(layout, self.sharpness)).map(image).collect::<String>(),
            drawn.split_once('\n').unwrap_or_default().1
        )
    }

    /// Writes it to a file whose name ends in .png or .svg.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let bytes = match extension(path).as_str() {
            "png" => self.png(),
            "svg" => self.svg().into_bytes(),
            _ => {
                return Err(Fault::Setting
                    .error(format!("cannot tell the format of {}", path.display()), "end its name in .png or .svg"));
            }
        };
        replace_file(path, |out| out.write_all(&bytes).map_err(Error::writing(path)))
    }
}
