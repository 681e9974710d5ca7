//! `plot`: which figures, and where they go.

use super::arguments::Plot as Arguments;
use super::console::print;
use super::eval::{load, spare};
use super::outcome::write_all;
use crate::disk::folder_of;
use crate::error::Result;
use crate::report::Plot;
use crate::solution::folder::Folder;

pub fn run(arguments: &Arguments) -> Result<()> {
    spare(arguments.output.as_deref(), [&arguments.dir])?;
    let solution = load(&arguments.dir, arguments.grades)?;
    let fields = if arguments.field.is_empty() { solution.signature.part_names() } else { arguments.field.clone() };
    let plot = Plot {
        fields: fields.clone(),
        at: arguments.at.clone(),
        against: arguments.against.clone(),
        log: ["x", "y", "colour"].map(|axis| arguments.log.iter().any(|given| given == axis)),
        contours: arguments.contours.unwrap_or(0),
        arrows: arguments.arrows,
        stretch: arguments.stretch,
        title: arguments.title.clone(),
        size: arguments.size,
        dpi: arguments.dpi,
    };
    if let Some(path) = &arguments.output {
        return solution.plot(&plot)?.save(path);
    }
    let (mut files, suffix) = (Vec::new(), arguments.grades.map_or(String::new(), |count| format!("-grades-{count}")));
    for fields in fields.chunks(if arguments.together { fields.len() } else { 1 }) {
        let figure = solution.plot(&Plot { fields: fields.to_vec(), ..plot.clone() })?;
        let stem = format!("plots/{}{suffix}", figure.name);
        files.extend([(format!("{stem}.png"), figure.png()), (format!("{stem}.svg"), figure.svg().into_bytes())]);
    }
    let folder = if arguments.dir.is_dir() { &arguments.dir } else { folder_of(&arguments.dir) };
    write_all(&mut Folder::open(folder)?, &files)?;
    print(&files.iter().map(|(name, _)| format!("{}\n", folder.join(name).display())).collect::<String>())
}
