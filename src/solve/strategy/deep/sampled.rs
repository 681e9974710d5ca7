//! The sampled grades of the deep strategy: random sines on the last learned features and the coordinates.

use crate::collocation::balance::Balance;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::network::activation::Activation;
use crate::network::grade::{Feed, Grade, Source};
use crate::numerics::random::Random;
use crate::settings::{FINER_RULE, FIRST_WIDTH, RIDGE, SPARSE_SHARE, UNITS_PER_WEIGHT, WIDTH_GROWTH};
use crate::solution::summary::Trainer;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::Sum;
use crate::solve::training::features;
use crate::solve::training::units::{Spread, drawn_packet, usual_band};
use crate::solve::validation::{Reading, Validation};
use crate::spatial::bounds::AXES;
use crate::train::rows::Rows;
use crate::train::sampled::{self, Fit, Settings};

/// The fresh points that judge a grade, and those that do if each is an integral.
const VALIDATION_POINTS: [usize; 2] = [10_000, 600];

/// A sampled grade, with the fresh points that are to judge it.
pub struct Fitted {
    pub rows: Rows,
    pub fit: Fit,
    pub ridge: f64,
    pub data_weight: f64,
    pub validation: Validation,
    /// The frozen sum on those points.
    pub before: Reading,
}

/// The last trained grade.
pub fn features(sum: &Sum) -> Option<usize> {
    sum.records.iter().rposition(|record| record.trainer != Trainer::Sampled)
}

/// The last sampled grade, whose units the next repeats so that it can undo that grade's error exactly.
pub fn carried(sum: &Sum) -> Option<&Grade> {
    sum.records
        .iter()
        .rposition(|record| record.trainer == Trainer::Sampled)
        .map(|index| &*sum.state.stack.grades[index])
}

pub fn next_width(sum: &Sum) -> usize {
    let is_on_them = sum.records.last().is_some_and(|record| record.trainer == Trainer::Sampled);
    let trained = features(sum)
        .filter(|_| sum.state.stack.frame.dimension() > AXES)
        .map_or(0, |grade| sum.state.stack.grades[grade].size());
    match carried(sum) {
        Some(grade) if is_on_them => (grade.width() as f64 * WIDTH_GROWTH) as usize,
        other => {
            FIRST_WIDTH.max(UNITS_PER_WEIGHT * trained)
                + other.map_or(0, |grade| grade.packets.iter().map(|packet| packet.units()).sum())
        }
    }
}

fn blank_grade(sum: &Sum, width: usize, centres: &[f64], random: &mut Random) -> Grade {
    let (stack, frame, carried) = (&sum.state.stack, &sum.state.stack.frame, carried(sum));
    let squares = features(sum).is_some_and(|grade| stack.grades[grade].feed.squares);
    let feed = Feed { squares, ..Feed::beside(features(sum).map(Source::Hidden)) };
    let mut packets = carried.map_or(Vec::new(), |grade| grade.packets.clone());
    let layer = carried.filter(|grade| grade.feed == feed).and_then(|grade| match &grade.layers[..] {
        [layer] if layer.activation == Activation::Sin => Some(layer),
        _ => None,
    });
    let kept = layer.map_or(0, |layer| layer.units()) + packets.iter().map(|packet| packet.units()).sum::<usize>();
    let (fresh, mut layers) = (width.saturating_sub(kept).max(2), Vec::from_iter(layer.cloned()));
    if let Some(trained) = features(sum) {
        let spread = Spread::on_features(frame, width, &stack.grades[trained]);
        let sparse = if frame.dimension() > AXES { (SPARSE_SHARE * fresh as f64) as usize } else { 0 };
        let mut new = spread.layer(&stack.feed(feed, centres), fresh - sparse, Activation::Sin, random);
        let sparse = spread.sparse_layer(frame, stack.grades[trained].width(), sparse, random);
        for more in [sparse].into_iter().chain(layers.pop()) {
            new.weights.extend(more.weights);
            new.biases.extend(more.biases);
        }
        layers.push(new);
    } else {
        packets.push(drawn_packet(frame, fresh / 2, usual_band(frame, width), random));
    }
    Grade::new(feed, layers, packets, vec![1.0; stack.components])
}

pub fn fit(statements: &Statements, run: &mut Run, sum: &Sum, width: usize, data_weight: f64) -> Flow<Fitted> {
    // Features that are sharp in few coordinates need points that follow them. In many, every face adds its own.
    let (frozen, followed) = (&sum.state, features(sum).filter(|_| statements.dimension() <= AXES));
    let coverage = Coverage::even(&statements.frame, width * if followed.is_some() { 6 } else { 3 } + 100);
    let clouds = |coverage: &Coverage, run: &mut Run| match followed {
        Some(grade) => features::clouds(statements, (&frozen.stack, grade), coverage, &mut run.random),
        None => statements.clouds(coverage, &mut run.random),
    };
    let points = if statements.system.has_integrals() {
        width.min(VALIDATION_POINTS[1])
    } else {
        width.max(VALIDATION_POINTS[0])
    };
    let finer = Coverage { fineness: FINER_RULE, ..Coverage::even(&statements.frame, points) };
    let mut validation = Validation::new(statements, &finer, &clouds(&finer, run), &mut run.random);
    let before = validation.read(frozen);
    let balance = Balance { data_weight, ..validation.balance(statements, &before) };
    balance.weigh(statements, &mut validation.blocks);
    let ridge = (RIDGE[0] * validation.residual(&before).norm.min(0.1)).max(RIDGE[1]);

    let clouds = clouds(&coverage, run);
    let centres = clouds.iter().max_by_key(|cloud| cloud.count()).map_or(&[][..], |cloud| &cloud.points);
    let (grade, mut blocks) =
        (blank_grade(sum, width, centres, &mut run.random), statements.blocks(&clouds, &coverage));
    balance.weigh(statements, &mut blocks);
    let rows = Rows::new(&frozen.stack, &grade, blocks);
    let settings = Settings {
        ridge,
        parameter_ridge: (1e-3 * data_weight).min(1e-8),
        most_factors: 8,
        scales: &balance.scales.sizes,
        clock: &run.clock,
        seed: run.random.seed(),
    };
    let fit = sampled::fit(&rows, grade, &frozen.parameters, &settings)?;
    Ok(Fitted { rows, fit, ridge, data_weight, validation, before })
}
