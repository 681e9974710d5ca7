//! A run as one self-contained page, with its plots.

mod axis;
mod canvas;
mod draw;
mod equations;
pub(crate) mod figure;
mod grades;
mod history;
mod layout;
mod lines;
mod map;
mod models;
mod observations;
pub(crate) mod page;
mod picture;
mod plot;
pub(crate) mod tables;
mod view;
mod written;

use std::path::Path;

use rayon::prelude::*;

use self::figure::Figure;
use self::page::Picture;
pub use self::plot::Plot;
use crate::error::Result;
use crate::learn::dataset::Dataset;
use crate::operator::Operator;
use crate::operator::system::System;
use crate::solution::Solution;
use crate::solution::folder::Folder;

/// The page and the plots that describe a run.
pub struct Report {
    html: String,
    /// Each plot's name, PNG and SVG.
    plots: Vec<(String, Vec<u8>, String)>,
}

impl Solution {
    /// The report on a solution of `operator`.
    pub fn report(&self, operator: &dyn Operator) -> Result<Report> {
        let system = System::for_purpose(operator, self.purpose(None))?;
        self.require_names_of(&system.signature)?;
        Ok(Report::new(
            self,
            &crate::Description::of(&system).to_string(),
            equations::figures(self, &written::Written::new(self, operator)?),
        ))
    }

    /// The report on a regression or a classifier, with the data that it is drawn against.
    pub fn report_on(&self, data: &Dataset) -> Result<Report> {
        let data = self.aligned(data)?;
        let understood = format!(
            "rows     {}\ninputs   {}\ntargets  {}",
            data.rows(),
            self.inputs().join(", "),
            data.target_names.join(", ")
        );
        Ok(Report::new(self, &understood, models::figures(self, &data)))
    }
}

impl Report {
    fn new(solution: &Solution, understood: &str, mut figures: Vec<Figure>) -> Self {
        figures.extend(
            grades::contributions(solution)
                .into_iter()
                .chain(grades::patches(solution))
                .chain(history::figures(solution.summary())),
        );
        let plots: Vec<_> =
            figures.par_iter().map(|figure| (figure.name.clone(), figure.png(), figure.svg())).collect();
        let frame = |panel: &figure::Panel| (panel.title.clone(), Figure::new("", "", vec![panel.clone()]).png());
        let pictures: Vec<Picture> = figures
            .iter()
            .zip(&plots)
            .map(|(figure, plot)| Picture {
                caption: &figure.caption,
                png: &plot.1,
                frames: figure.frames.par_iter().map(frame).collect(),
            })
            .collect();
        Self { html: page::page(solution, understood, &pictures), plots }
    }

    /// The page, which needs no other file.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// Writes `report.html`, and the plots under `plots/`. A file of the same name that multigrade did not write is left alone.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut folder = Folder::open(folder.as_ref())?;
        self.files().iter().try_for_each(|(name, bytes)| folder.write(name, bytes).map(drop))
    }

    pub(crate) fn files(&self) -> Vec<(String, Vec<u8>)> {
        let plots = self.plots.iter().flat_map(|(name, png, svg)| {
            [(format!("plots/{name}.png"), png.clone()), (format!("plots/{name}.svg"), svg.clone().into_bytes())]
        });
        plots.chain([("report.html".to_owned(), self.html.clone().into_bytes())]).collect()
    }
}
