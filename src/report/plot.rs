//! Figures of fields, as a user asks for them.

use super::axis::Axis;
use super::figure::{Figure, Mark, Panel, Scale, Series};
use super::lines::{Flow, contours};
use super::view::{Resolution, View};
use crate::error::{Fault, Result};
use crate::limits;
use crate::solution::Solution;
use crate::solution::field::Field;
use crate::solution::selection::Selection;
use crate::solve::plan::require;

/// The slices that a coordinate beyond the second is shown by.
pub const CUTS: usize = 3;
/// A larger figure is not drawn at twice its size first.
const FEW_PIXELS: f64 = 5e6;
const MOST_PIXELS: f64 = 2e8;

/// What [`Solution::plot`] draws. One free coordinate gives curves on one pair of axes, and two give maps.
///
/// ```
/// let mut plot = multigrade::Plot::default();
/// plot.at = vec!["t=0,0.5,1".to_owned()];
/// ```
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Plot {
    /// Expressions; by default the unknowns. A map of a vector shows its size and its streamlines.
    pub fields: Vec<String>,
    /// Slices and parts of the range: `t=0.5`, `t=0,0.5,1` or `x=0:0.2`.
    pub at: Vec<String>,
    /// An expression for the horizontal axis of curves, as in a phase plot.
    pub against: Option<String>,
    /// Whether the horizontal axis, the vertical one and the colours are logarithmic.
    pub log: [bool; 3],
    /// About how many contours a map has.
    pub contours: usize,
    /// Whether a vector is shown by arrows in place of streamlines.
    pub arrows: bool,
    /// Whether a map fills its panel, in place of keeping true proportions.
    pub stretch: bool,
    /// The title of each panel.
    pub title: Option<String>,
    /// In points, of which an inch has 96.
    pub size: Option<[u32; 2]>,
    /// The pixels of a PNG to the inch; by default 192.
    pub dpi: Option<u32>,
}

pub fn resolution(fields: &[&Field], usual: Resolution) -> Resolution {
    if fields.iter().any(|field| field.has_integrals()) { Resolution::SPARSE } else { usual }
}

impl Solution {
    /// Draws fields of the solution.
    pub fn plot(&self, plot: &Plot) -> Result<Figure> {
        require(
            plot.size.is_none_or(|size| size.iter().all(|length| (200..=8000).contains(length))),
            "size",
            "from 200 to 8000 points each way",
        )?;
        require(plot.dpi.is_none_or(|dpi| (48..=1200).contains(&dpi)), "dpi", "from 48 to 1200")?;
        require(plot.contours <= 200, "contours", "200 at most")?;
        let names = if plot.fields.is_empty() { self.signature.part_names() } else { plot.fields.clone() };
        let groups = names.iter().map(|name| self.fields(name)).collect::<Result<Vec<_>>>()?;
        let against = plot.against.as_ref().map(|text| self.field(text)).transpose()?;
        let all: Vec<&Field> = groups.iter().flatten().chain(&against).collect();
        let varies: Vec<bool> =
            (0..self.coordinates().len()).map(|axis| all.iter().any(|field| field.varies[axis])).collect();
        let mut view = View::new(self, Selection::parse(self, &plot.at)?, &varies, CUTS)?;
        (view.resolution, view.log) = (
            resolution(&all, Resolution::FINE),
            [plot.log[0] && against.is_none(), plot.log[1] && view.axes.len() == 2],
        );
        limits::check(
            "slices times fields",
            view.selection.slices().take(limits::SLICES + 1).count() * all.len(),
            limits::SLICES,
        )?;
        if (0..view.axes.len()).any(|k| view.log[k] && view.scale(k).range.is_some_and(|range| range[1] <= 0.0)) {
            return Err(Fault::Setting
                .error("a logarithmic axis has no positive values", "choose a positive range with `--at`"));
        }
        let mut panels = match (view.axes.len(), &against) {
            (1, _) => vec![curves(&view, plot, &groups.concat(), against.as_ref())?],
            (_, None) => names
                .iter()
                .zip(&groups)
                .map(|(name, parts)| maps(&view, plot, name, parts))
                .collect::<Result<Vec<_>>>()?
                .concat(),
            (_, Some(_)) => {
                return Err(Fault::Setting
                    .error("`--against` draws curves, and two coordinates are free", "fix all but one with `--at`"));
            }
        };
        for panel in &mut panels {
            panel.is_spatial &= !plot.stretch;
            plot.title.iter().for_each(|title| panel.title.clone_from(title));
        }
        let words: Vec<&str> = names.iter().chain(&plot.against).chain(&plot.at).map(String::as_str).collect();
        let mut figure =
            Figure::new(&format!("field-{}", words.join("-")), &format!("The solution: {}", names.join(", ")), panels);
        (figure.size, figure.sharpness) =
            (plot.size.map(|size| size.map(f64::from)), plot.dpi.map_or(figure.sharpness, |dpi| f64::from(dpi) / 96.0));
        let pixels = figure.layout().0.iter().product::<f64>() * figure.sharpness.powi(2);
        figure.is_smoothed = pixels < FEW_PIXELS;
        limits::check("pixels in a figure", pixels as usize, MOST_PIXELS as usize).map(|()| figure)
    }
}

fn curves(view: &View, plot: &Plot, fields: &[Field], against: Option<&Field>) -> Result<Panel> {
    let (slices, mut series): (Vec<Vec<f64>>, _) = (view.selection.slices().collect(), Vec::new());
    for (field, slice) in fields.iter().flat_map(|field| slices.iter().map(move |slice| (field, slice))) {
        let words = [
            if fields.len() > 1 { field.name().to_owned() } else { String::new() },
            view.selection.label(view.solution, slice, |values| values.len() > 1),
        ];
        let mut curve = view.curve(words.join(", ").trim_matches([',', ' ']), slice, &|points| field.masked(points))?;
        if let Some(against) = against {
            curve.points.iter_mut().zip(against.masked(&view.line(slice))?).for_each(|(point, x)| point[0] = x);
        }
        series.push(curve);
    }
    let name = fields.iter().map(Field::name).collect::<Vec<_>>().join(", ");
    let x = against.map_or_else(
        || view.scale(0),
        |against| Scale { is_logarithmic: plot.log[0], ..Scale::linear(against.name()) },
    );
    let title = against.map_or(name.clone(), |against| format!("{name} against {}", against.name()));
    let title = if slices.len() == 1 { view.title(&title, &slices[0]) } else { title };
    Ok(Panel::of_series(&title, x, Scale { is_logarithmic: plot.log[1], ..Scale::linear(&name) }, series))
}

fn maps(view: &View, plot: &Plot, name: &str, parts: &[Field]) -> Result<Vec<Panel>> {
    let space: Vec<usize> = view.solution.signature.domain.space_axes().collect();
    let in_plane: Vec<&Field> =
        view.axes.iter().filter_map(|axis| parts.get(space.iter().position(|own| own == axis)?)).collect();
    let is_vector = parts.len() == space.len()
        && in_plane.len() == 2
        && view.log == [false; 2]
        && !parts[0].name().starts_with("re(");
    let (size, mut panels) =
        (if is_vector { view.solution.fields(&format!("norm({name})"))? } else { parts.to_vec() }, Vec::new());
    for field in &size {
        let (title, label) =
            if is_vector { (name, format!("|{name}|")) } else { (field.name(), field.name().to_owned()) };
        panels.extend(view.panels(
            title,
            Scale { is_logarithmic: plot.log[2], ..Scale::linear(&label) },
            &|points| field.masked(points),
        )?);
    }
    let scales = [view.scale(0), view.scale(1)];
    let ranges = [0, 1].map(|k| scales[k].range.unwrap_or_default());
    let placed = |mark: Mark, places: Vec<[f64; 2]>| {
        Series::new(
            "",
            mark,
            places.into_iter().map(|place| {
                [0, 1].map(|k| if place[k].is_nan() { f64::NAN } else { scales[k].between(ranges[k], place[k]) })
            }),
        )
    };
    for (panel, slice) in panels.iter_mut().zip(view.selection.slices().collect::<Vec<_>>().iter().cycle()) {
        if let Some(map) = panel.map.as_ref().filter(|_| plot.contours > 0) {
            let levels = Axis::new(&map.colour, map.values.iter().copied(), 0.0).levels(plot.contours * 3 / 2).0;
            panel.series.push(placed(Mark::Ink, contours(map, &levels)));
        }
        if is_vector {
            let [across, up] = [0, 1].map(|k| view.map(slice, Scale::default(), &|points| in_plane[k].masked(points)));
            let flow =
                Flow { parts: [&across?, &up?], extent: ranges.map(|[low, high]| high - low), aspect: view.aspect() };
            let (lines, arrows) = if plot.arrows { (Vec::new(), flow.arrows()) } else { flow.streamlines() };
            panel.series.extend([placed(Mark::Ink, lines), placed(Mark::Arrows, arrows)]);
        }
    }
    Ok(panels)
}
