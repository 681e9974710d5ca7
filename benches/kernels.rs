//! The inner loops, each on one thread. `cargo bench --bench kernels`

// These kernels are private to the library, and depend on nothing else in it.
#[allow(dead_code, unused_imports)]
#[path = "../src/numerics/mod.rs"]
mod numerics;

use std::hint::black_box;

use criterion::{BatchSize, Criterion, Throughput};
use faer::Mat;
use multigrade::{Dataset, GradePlan, Options, ProblemFile, Trainer};
use numerics::elementary::{sin_cos, tanh};
use numerics::qr::{BATCH_ROWS, Triangle};
use numerics::random::Random;
use numerics::sketch::Sketch;
use numerics::vectorised;

fn noise(rows: usize, columns: usize) -> Mat<f64> {
    let mut random = Random::new(0);
    Mat::from_fn(rows, columns, |_, _| random.normal())
}

/// Times `function` over an array, as vector code if it allows that.
fn over_array(criterion: &mut Criterion, name: &str, function: impl Fn(f64) -> f64) {
    let (input, mut output) = (noise(4096, 1), vec![0.0; 4096]);
    criterion.benchmark_group("elementary").throughput(Throughput::Elements(4096)).bench_function(name, |bencher| {
        bencher.iter(|| {
            vectorised(
                #[inline(always)]
                || {
                    for (out, &x) in black_box(&mut output).iter_mut().zip(input.col_as_slice(0)) {
                        *out = function(x);
                    }
                },
            );
        });
    });
}

fn elementary(criterion: &mut Criterion) {
    over_array(criterion, "sin and cos", |x| sin_cos(x).0 + sin_cos(x).1);
    over_array(criterion, "sin and cos of std", |x| x.sin() + x.cos());
    over_array(criterion, "tanh", tanh);
    over_array(criterion, "tanh of std", f64::tanh);
}

fn least_squares(criterion: &mut Criterion) {
    let (columns, heights) = (1000, [128; BATCH_ROWS / 128]);
    let (slab, mut group) = (noise(BATCH_ROWS, columns), criterion.benchmark_group("a batch of 1,000 columns"));
    let mut factor = Triangle::new(columns - 1, 1);
    group.bench_function("into a factor", |bencher| {
        bencher.iter_batched(|| slab.clone(), |mut rows| factor.absorb(rows.as_mut()), BatchSize::LargeInput);
    });
    let (sketch, mut sketched) = (Sketch::new(&heights, 2200, &mut Random::new(0)), Mat::zeros(2200, columns));
    group.bench_function("into a sketch", |bencher| {
        bencher.iter(|| sketch.add_rows(0, &heights, slab.as_ref(), sketched.as_mut()));
    });
    let mut gram = Mat::zeros(columns, columns);
    group.bench_function("into a Gram matrix", |bencher| {
        bencher.iter(|| numerics::dense::add_gram(gram.as_mut(), 1.0, slab.as_ref()));
    });
}

fn networks(criterion: &mut Criterion) -> multigrade::Result<()> {
    let problem = ProblemFile::parse("burgers", include_str!("../problems/burgers.toml"))?;
    let schedule = [GradePlan::new(Trainer::GaussNewton, [10; 4]).steps(10), GradePlan::new(Trainer::Sampled, [500])];
    let solution = multigrade::solve(&problem, &Options::default().schedule(schedule))?;
    let points: Vec<f64> = noise(4000, 1).col(0).iter().map(|x| x.abs().fract()).collect();
    for formula in ["u", "u_t + u*u_x - u_xx"] {
        let field = solution.field(formula)?;
        criterion.bench_function(&format!("{formula} of two grades at 2,000 points"), |bencher| {
            bencher.iter(|| field.values(&points));
        });
    }
    let data = Dataset::from_slices(&points, &points.iter().map(|x| x * x).collect::<Vec<_>>(), points.len())?;
    let options = Options::default().schedule([GradePlan::new(Trainer::Adam, [64, 32]).epochs(1)]).threads(1);
    criterion.bench_function("100 batches of Adam", |bencher| bencher.iter(|| multigrade::fit(&data, &options)));
    Ok(())
}

fn main() -> multigrade::Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("nothing has used the threads yet");
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    elementary(&mut criterion);
    least_squares(&mut criterion);
    networks(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
