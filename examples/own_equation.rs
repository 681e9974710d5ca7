//! States Fisher's equation in Rust, and solves it: `cargo run --release --example own_equation`.

use multigrade::{Operator, Options, Problem};

struct Fisher {
    growth: f64,
}

impl Operator for Fisher {
    fn state(&self, problem: &Problem) {
        let (x, t) = (problem.coordinate("x", -4.0, 4.0), problem.coordinate("t", 0.0, 1.0));
        let u = problem.unknown("u");
        problem.equation(u.d(t), u.d(x).d(x) + self.growth * u * (1.0 - u));
        problem.condition(u.at(t, 0.0), 0.3 + 0.2 * (std::f64::consts::FRAC_PI_4 * x).cos());
        problem.condition(u.normal_derivative(), 0.0).on_boundary();
    }
}

fn main() -> multigrade::Result<()> {
    let solution = multigrade::solve(&Fisher { growth: 2.0 }, &Options::default().tolerance(1e-9))?;
    println!("{}: {}", solution.status(), solution.summary().message);
    println!("u(0, 1) = {}", solution.field("u")?.at(&[0.0, 1.0])?);
    assert!(solution.status().is_success());
    Ok(())
}

#[test]
fn the_example_converges() -> multigrade::Result<()> {
    main()
}
