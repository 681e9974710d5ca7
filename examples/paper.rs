//! The three examples of Y. Xu, "Multi-Grade Deep Learning", section 6, with its architectures and settings.
//!
//! `cargo run --release --example paper -- [multi|single|both] [SEEDS] [EXAMPLE]` prints the paper's tables for the
//! first seed, and the median test error over all of them. A single-grade run takes some minutes.

use std::f64::consts::PI;

use multigrade::{Activation, Dataset, GradePlan, Options, Result, Solution, Trainer};
use rand::{Rng, SeedableRng};

struct Example {
    function: fn(f64) -> f64,
    low: f64,
    grades: [&'static [usize]; 3],
    /// For the clean data, and for the noisy.
    epochs: [[usize; 3]; 2],
    single_epochs: usize,
    /// The paper's test mse: multi-grade and single-grade, clean and then noisy.
    published: [[f64; 2]; 2],
}

const EXAMPLES: [Example; 3] = [
    Example {
        function: |x| (100.0 * x).sin(),
        low: 0.0,
        grades: [&[256, 256], &[128, 128, 64], &[64, 32, 32]],
        epochs: [[5, 20, 40]; 2],
        single_epochs: 550,
        published: [[2.1e-5, 3.1e-1], [1.1e-4, 3.2e-1]],
    },
    Example {
        function: |x| x * (100.0 * x).sin(),
        low: 0.0,
        grades: [&[256, 256], &[128, 64, 64], &[64, 32, 32]],
        epochs: [[5, 20, 40]; 2],
        single_epochs: 800,
        published: [[3.9e-6, 7.7e-3], [9.8e-5, 1.0e-2]],
    },
    Example {
        function: kinked,
        low: -1.0,
        grades: [&[128, 128], &[64, 64, 64], &[32, 32, 32]],
        epochs: [[5, 10, 40], [5, 10, 25]],
        single_epochs: 500,
        published: [[3.0e-6, 1.3e-2], [1.6e-4, 1.6e-2]],
    },
];

fn kinked(x: f64) -> f64 {
    let first = ((PI * (x - 0.3)).cos() - 0.7).abs();
    let second = ((2.0 * PI * (first - 0.5)).cos() - 0.5).abs();
    (x + 1.0) * (0.9 - (1.3 - (second - 1.3).abs() - 0.9).abs())
}

impl Example {
    fn data(&self, rows: usize, noise: f64, seed: u64) -> Result<Dataset> {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let x: Vec<f64> = (0..rows).map(|k| self.low + (1.0 - self.low) * k as f64 / (rows - 1) as f64).collect();
        let y: Vec<f64> = x
            .iter()
            .map(|&x| (self.function)(x) + noise * random.sample::<f64, _>(rand_distr::StandardNormal))
            .collect();
        Dataset::from_slices(&x, &y, rows)
    }

    fn schedule(&self, noisy: bool, single: bool) -> Vec<GradePlan> {
        let plan = |grade: usize| {
            let (activation, rate) = if grade == 0 { (Activation::Sin, 0.1) } else { (Activation::Relu, 0.01) };
            // A single-grade run takes the epochs of all grades together.
            let epochs = if single { [1, 1, self.single_epochs - 2] } else { self.epochs[usize::from(noisy)] }[grade];
            GradePlan::new(Trainer::Adam, self.grades[grade])
                .activations([activation])
                .rate(rate)
                .decay(0.01)
                .batch(32)
                .epochs(epochs)
        };
        (0..3).map(plan).collect()
    }

    fn train(&self, noisy: bool, single: bool, seed: u64) -> Result<(Solution, Dataset)> {
        let data = self.data(5000, if noisy { 0.05 } else { 0.0 }, seed)?;
        // The paper holds no rows out.
        let options = Options::default().schedule(self.schedule(noisy, single)).single_grade(single).validation(0.0);
        Ok((multigrade::fit(&data, &options.seed(seed).threads(1))?, data))
    }

    fn report(&self, noisy: bool, single: bool, seeds: u64) -> Result<()> {
        let (test, mut errors) = (self.data(1000, 0.0, 0)?, Vec::new());
        for seed in 0..seeds {
            let (model, data) = self.train(noisy, single, seed)?;
            for (count, grade) in (1..).zip(&model.summary().grades).filter(|_| seed == 0) {
                let sum = model.partial_sum(count);
                let figures = [sum.score(&data)?, sum.score(&test)?].map(|scores| [scores.mse, scores.rse]);
                let figures: String =
                    figures.as_flattened().iter().map(|value| format!("{:12.2e}", value.unwrap_or(f64::NAN))).collect();
                println!(
                    "  {:>12} {count} {:9.1}{figures}",
                    if single { "single grade" } else { "grade" },
                    grade.seconds
                );
            }
            errors.push(model.score(&test)?.mse.unwrap_or(f64::NAN));
        }
        errors.sort_by(f64::total_cmp);
        let (median, published) = (errors[errors.len() / 2], self.published[usize::from(noisy)][usize::from(single)]);
        println!(
            "  median test mse of {seeds}: {median:.1e} (from {:.1e} to {:.1e}); the paper: {published:.1e}",
            errors[0],
            errors[errors.len() - 1]
        );
        Ok(())
    }
}

fn main() -> Result<()> {
    let word = |place: usize| std::env::args().nth(place);
    let number = |place: usize| word(place).and_then(|word| word.parse::<u64>().ok()).filter(|&number| number > 0);
    for (example, index) in EXAMPLES.iter().zip(1..).filter(|(_, index)| number(3).is_none_or(|only| only == *index)) {
        for noisy in [false, true] {
            println!("Example {index}, {}", if noisy { "noisy" } else { "noise free" });
            println!(
                "{:>26}{:>12}{:>12}{:>12}{:>12}",
                "seconds", "mse (train)", "rse (train)", "mse (test)", "rse (test)"
            );
            for (single, other) in [(false, "single"), (true, "multi")] {
                if word(1).as_deref() != Some(other) {
                    example.report(noisy, single, number(2).unwrap_or(1))?;
                }
            }
        }
    }
    Ok(())
}

#[test]
fn the_third_example_learns_its_function() -> Result<()> {
    let (model, _) = EXAMPLES[2].train(false, false, 0)?;
    assert!(model.score(&EXAMPLES[2].data(1000, 0.0, 0)?)?.mse.unwrap() < 1e-3);
    Ok(())
}
