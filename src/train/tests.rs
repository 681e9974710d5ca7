use super::gradient::device::{Backend, Device};
use super::gradient::objective::Objective;
use super::rows::{Prepared, Rows};
use super::sampled::{self, Settings};
use crate::ProblemFile;
use crate::clock::Clock;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::network::activation::Activation;
use crate::network::grade::{Feed, Grade, Source};
use crate::network::jet::JetSet;
use crate::network::layer::Layer;
use crate::network::packet::Packet;
use crate::network::stack::Stack;
use crate::numerics::random::Random;
use crate::operator::system::System;

/// A nonlinear system with a mixed derivative, a parameter, an integral, a branch and a shifted argument.
const PROBLEM: &str = r#"
unknowns = ["u", "v"]
equations = ["u_t + u*u_x = k^2*u_xxt + sin(v)", "v_x + integral(exp(s - x)*u(x=s)^2, s, 0, x) = max(u, v)*if(t < 0.5, 1, u(t=t - 0.5))"]
conditions = ["u(x=0) = tanh(v_x(x=1))", "u_n = v on boundary"]
domain = { x = [0, 1], t = [0, 2] }
parameters = { k = 0.7 }
"#;

fn random_grade(stack: &Stack, source: Option<Source>, random: &mut Random) -> Grade {
    let feed = Feed { squares: true, ..Feed::beside(source) };
    let layers = vec![Layer::zeros(stack.feed_width(feed), 4, Activation::Tanh), Layer::zeros(4, 3, Activation::Sin)];
    let mut grade = Grade::new(feed, layers, Vec::new(), vec![0.5, 2.0]);
    let values: Vec<f64> = grade.flatten().iter().map(|_| 0.6 * random.normal()).collect();
    grade.assign(&values);
    grade
}

fn jacobian(grade: &Grade, parameters: &[f64], rows: &Rows, part: &Prepared) -> (faer::Mat<f64>, Vec<f64>) {
    // What an earlier step left in the matrix must not show.
    let mut matrix = faer::Mat::full(40, 30, 7.0);
    let residual = super::gauss_newton::jacobian(grade, parameters, rows, part, &mut matrix);
    (matrix, residual)
}

fn second_grade() -> (Rows, Grade) {
    let (system, mut random) = (System::new(&ProblemFile::parse("test", PROBLEM).unwrap()).unwrap(), Random::new(5));
    let statements = Statements::whole(&system);
    let frozen = statements.empty_stack().with(random_grade(&statements.empty_stack(), None, &mut random));
    let (grade, coverage) =
        (random_grade(&frozen, Some(Source::Hidden(0)), &mut random), Coverage::even(&statements.frame, 40));
    (Rows::new(&frozen, &grade, statements.blocks(&statements.clouds(&coverage, &mut random), &coverage)), grade)
}

#[test]
fn the_jacobian_matches_finite_differences() {
    let (rows, grade) = second_grade();
    let values = [grade.flatten(), vec![0.7]].concat();
    for (index, part) in rows.parts.iter().enumerate() {
        let matrix = jacobian(&grade, &[0.7], &rows, part).0;
        for column in 0..values.len() {
            let [above, below] = [1e-6, -1e-6].map(|step| {
                let (mut moved, mut grade) = (values.clone(), grade.clone());
                moved[column] += step;
                let parameters = grade.assign(&moved);
                part.block.residual(&rows.jets(&grade)[index], parameters)
            });
            for row in 0..above.len() {
                let slope = (above[row] - below[row]) / 2e-6;
                assert!(
                    (matrix[(row, column)] - slope).abs() < 1e-6 * slope.abs().max(1.0),
                    "block {index}, row {row}, column {column}"
                );
            }
        }
    }
}

#[test]
fn burn_gives_the_gradient_of_the_f64_path() {
    let (rows, grade) = second_grade();
    let (backend, grades) = (Backend::open(Device::Cpu).unwrap(), [grade]);
    let objective = Objective::new(&backend, &rows, &grades, &[0.7], 1.0);
    let (loss, gradient) = objective.whole(&objective.values(&[0.7]), &Clock::start(None, None));
    let gradient = super::gradient::device::read(gradient);
    let (mut squares, mut expected) = (0.0, vec![0.0; gradient.len()]);
    for (matrix, residual) in rows.parts.iter().map(|part| jacobian(&grades[0], &[0.7], &rows, part)) {
        for (row, value) in residual.iter().enumerate() {
            squares += value * value;
            expected.iter_mut().enumerate().for_each(|(column, sum)| *sum += 2.0 * value * matrix[(row, column)]);
        }
    }
    *expected.last_mut().unwrap() *= 0.7;
    assert!((loss / squares - 1.0).abs() < 1e-13);
    for (got, want) in gradient.iter().zip(&expected) {
        assert!((got - want).abs() < 1e-11 * want.abs().max(1.0), "{got} against {want}");
    }
}

#[test]
fn a_fit_on_a_sketch_is_finished_to_the_least_residual() {
    let text = "unknowns = ['u']\nequations = ['u = exp(-3000*(x^2 + y^2))']\ndomain = { x = [-1, 1], y = [-1, 1] }";
    let (system, mut random) = (System::new(&ProblemFile::parse("test", text).unwrap()).unwrap(), Random::new(2));
    let (statements, clock) = (Statements::whole(&system), Clock::start(None, None));
    let frequencies = (0..320).map(|_| random.uniform(-40.0, 40.0)).collect();
    let packet = Packet { centre: vec![0.0; 2], radius: vec![1.0; 2], local: vec![false; 2], frequencies };
    let (grade, coverage) =
        (Grade::new(Feed::COORDINATES, Vec::new(), vec![packet], vec![1.0]), Coverage::even(&statements.frame, 6000));
    let blocks = statements.blocks(&statements.clouds(&coverage, &mut random), &coverage);
    let rows = Rows::new(&statements.empty_stack(), &grade, blocks);
    let settings =
        Settings { ridge: 1e-13, parameter_ridge: 0.0, most_factors: 1, scales: &[1.0], clock: &clock, seed: 0 };
    let Ok(fit) = sampled::fit(&rows, grade.clone(), &[], &settings) else { panic!("the clock has no limit") };
    assert!(sampled::sketch_for(&rows, grade.output.weights.len(), 0).is_some());

    let points: Vec<f64> = rows.parts.iter().flat_map(|part| part.block.points.clone()).collect();
    let units = statements.empty_stack().with(grade).source(Source::Hidden(0), &points, &JetSet::values());
    let spike = points.chunks(2).map(|p| (-3000.0 * (p[0] * p[0] + p[1] * p[1])).exp());
    let spike = nalgebra::DVector::from_iterator(units.nrows(), spike);
    let basis = nalgebra::DMatrix::from_fn(units.nrows(), units.ncols(), |i, j| units[(i, j)]).qr().q();
    let least = (&spike - &basis * basis.tr_mul(&spike)).norm();
    let residual = rows.residual_norms(&fit.jets, &[]).0;
    assert!((0.999..1.03).contains(&(residual / least)), "{residual} against {least}");
}
