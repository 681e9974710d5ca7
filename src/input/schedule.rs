//! Reads the `[solve]` table and the `[[grade]]` tables.

use std::path::Path;

use super::document::Item;
use crate::error::Result;
use crate::limits;
use crate::network::activation::Activation;
use crate::solution::summary::Trainer;
use crate::solve::options::{Method, Options};
use crate::solve::plan::{GradePlan, Stacking};
use crate::text::read_text;

const TRAINERS: [(&str, Trainer); 5] = [
    ("adam", Trainer::Adam),
    ("lbfgs", Trainer::Lbfgs),
    ("l-bfgs", Trainer::Lbfgs),
    ("gauss-newton", Trainer::GaussNewton),
    ("sampled", Trainer::Sampled),
];
const ACTIVATIONS: [(&str, Activation); 4] = [
    ("sin", Activation::Sin),
    ("tanh", Activation::Tanh),
    ("relu", Activation::Relu),
    ("identity", Activation::Identity),
];
pub(crate) const METHODS: [(&str, Method); 3] =
    [("auto", Method::Auto), ("patches", Method::Patches), ("deep", Method::Deep)];
const STACKINGS: [(&str, Stacking); 3] =
    [("hidden", Stacking::Hidden), ("output", Stacking::Output), ("none", Stacking::None)];
pub(super) const KEYS: [&str; 9] =
    ["tolerance", "targets", "method", "seed", "max_seconds", "max_memory", "max_grades", "single_grade", "unfreeze"];
const GRADE_KEYS: [&str; 15] = [
    "widths",
    "activations",
    "trainer",
    "stacking",
    "coordinates",
    "steps",
    "epochs",
    "batch",
    "rate",
    "decay",
    "patience",
    "l1",
    "l2",
    "points",
    "scale",
];

/// Reads a file of `[[grade]]` tables.
pub fn read_schedule(path: impl AsRef<Path>) -> Result<Vec<GradePlan>> {
    parse_schedule(&path.as_ref().display().to_string(), &read_text(path.as_ref(), limits::PROBLEM_BYTES)?)
}

/// The same from text; `file` is its name in messages.
pub fn parse_schedule(file: &str, text: &str) -> Result<Vec<GradePlan>> {
    let root = Item::parse(file, text)?;
    root.known_entries(&["grade"])?;
    root.require("grade", "[[grade]]")?.list().iter().map(plan).collect()
}

pub(super) fn options(root: &Item) -> Result<Options> {
    let mut options =
        Options::default().schedule(root.list_under("grade").iter().map(plan).collect::<Result<Vec<_>>>()?);
    for item in root.get("solve").map_or(Ok(&[][..]), |table| table.known_entries(&KEYS))? {
        options = match item.key.as_str() {
            "tolerance" => options.tolerance(item.number()?),
            "method" => options.method(item.choice(&METHODS)?),
            "max_memory" => options.max_memory(item.number()?),
            "seed" => options.seed(item.whole()?),
            "max_seconds" => options.max_seconds(item.number()?),
            "max_grades" => options.max_grades(item.whole()?),
            "single_grade" => options.single_grade(item.flag()?),
            "unfreeze" => options.unfreeze(item.whole()?),
            _ => options,
        };
        options.validate().map_err(|error| error.at(item.place.clone()))?;
    }
    Ok(options)
}

fn each<T>(item: &Item, read: impl Fn(&Item) -> Result<T>) -> Result<Vec<T>> {
    item.list().iter().map(read).collect()
}

fn plan(table: &Item) -> Result<GradePlan> {
    let entries = table.known_entries(&GRADE_KEYS)?;
    let trainer = table.get("trainer").map_or(Ok(Trainer::Adam), |item| item.choice(&TRAINERS))?;
    let mut plan = GradePlan::new(trainer, each(table.require("widths", "widths = [32, 32]")?, Item::whole)?);
    for item in entries {
        plan = match item.key.as_str() {
            "activations" => plan.activations(each(item, |item| item.choice(&ACTIVATIONS))?),
            "stacking" => plan.stacking(item.choice(&STACKINGS)?),
            "coordinates" => plan.coordinates(item.flag()?),
            "steps" => plan.steps(item.whole()?),
            "epochs" => plan.epochs(item.whole()?),
            "batch" => plan.batch(item.whole()?),
            "rate" => plan.rate(item.number()?),
            "decay" => plan.decay(item.number()?),
            "patience" => plan.patience(item.whole()?),
            "l1" => plan.l1(each(item, Item::number)?),
            "l2" => plan.l2(each(item, Item::number)?),
            "points" => plan.points(item.whole()?),
            "scale" => plan.scale(item.number()?),
            _ => plan,
        };
    }
    plan.place = Some(table.place.clone());
    plan.validate().map(|()| plan)
}
