//! A run as one self-contained page, with its plots.

mod draw;
mod equations;
pub(crate) mod fields;
pub(crate) mod figure;
mod history;
mod models;
mod page;
pub(crate) mod tables;

use std::path::Path;

use rayon::prelude::*;

use self::figure::Figure;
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
        let system = System::new(operator)?;
        self.require_names_of(&system.signature)?;
        Ok(Report::new(self, &crate::solve::explain::describe(&system), equations::figures(self, &system)))
    }

    /// The report on a regression or a classifier, with the data that it is drawn against.
    pub fn report_on(&self, data: &Dataset) -> Result<Report> {
        let data = self.aligned(data)?;
        let understood = format!(
            "rows     {}\ninputs   {}\ntargets  {}",
            data.rows(),
            data.input_names.join(", "),
            data.target_names.join(", ")
        );
        Ok(Report::new(self, &understood, models::figures(self, &data)))
    }
}

impl Report {
    fn new(solution: &Solution, understood: &str, mut figures: Vec<Figure>) -> Self {
        figures.extend(fields::contributions(solution));
        figures.push(history::figure(solution.summary()));
        let plots: Vec<_> =
            figures.par_iter().map(|figure| (figure.name.clone(), figure.png(), figure.svg())).collect();
        let pictures: Vec<(&str, &[u8])> =
            figures.iter().zip(&plots).map(|(figure, plot)| (figure.caption.as_str(), &plot.1[..])).collect();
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
