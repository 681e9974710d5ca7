//! Seeded problems with known answers, some of them spoiled. `benches/verdict.rs` runs thousands.
//!
//! Each is an operator applied to a random formula `g`, which is then its solution. They are written in `X`, `Y`, `Z`
//! and `T`, which run from 0 to 1, while the coordinates and the solution have random units.

use std::ops::Range;

use multigrade::{ProblemFile, Status};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A run that takes longer counts as unsolved.
const SECONDS: f64 = 30.0;
const SPOILED_SHARE: f64 = 0.2;

pub struct Case {
    pub text: String,
    /// Whether it has no unique solution, or none that depends continuously on its data.
    pub is_spoiled: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Judgement {
    pub is_claimed: bool,
    /// The true error, and its estimate, over the tolerance.
    pub error: f64,
    #[allow(dead_code, reason = "the benchmark reads it")]
    pub estimate: f64,
}

/// An operator and its conditions, with `V` for the function that they act on.
struct Form {
    axes: &'static str,
    operator: String,
    conditions: Vec<&'static str>,
    region: String,
}

fn form(axes: &'static str, operator: String, conditions: &[&'static str]) -> Form {
    Form { axes, operator, conditions: conditions.to_vec(), region: String::new() }
}

const WALLS: &str = "u = g on boundary";
const ROBIN: &str = "u + L*u_n = g + L*g_n on boundary";
const START: &str = "u(t=0) = g";
const SPEED: &str = "u_t(t=0) = g_t";

struct Dice {
    random: ChaCha8Rng,
    length: f64,
}

impl Dice {
    fn between(&mut self, range: Range<f64>) -> f64 {
        (self.random.random_range(range) * 1000.0).round() / 1000.0
    }

    fn power_of_ten(&mut self, range: Range<f64>) -> f64 {
        10f64.powf(self.between(range))
    }

    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.random).expect("there is a choice").clone()
    }

    fn slant(&mut self, axes: &str, most: f64) -> String {
        let terms =
            axes.to_uppercase().chars().map(|x| format!("{}*{x}", self.between(-most..most))).collect::<Vec<_>>();
        format!("({} + {})", terms.join(" + "), self.between(-1.0..1.0))
    }

    /// A wave, with or without a layer, a peak or a packet. Features are milder in more coordinates.
    fn solution(&mut self, axes: &str) -> String {
        let (wave, decades) = [(15.0, 3.5), (6.0, 1.7), (2.5, 0.7)][axes.len() - 1];
        let (width, centre) = (self.power_of_ten(-decades..-0.4), self.between(0.15..0.85));
        let in_space = axes.trim_end_matches('t').to_uppercase();
        let squares: Vec<String> = in_space.chars().map(|x| format!("({x} - {})^2", self.between(0.2..0.8))).collect();
        let bump = format!("({})/{width}^2", squares.join(" + "));
        let features = [
            "0".to_owned(),
            format!("exp(-X/{width})"),
            format!("tanh((X - {centre} + 0.03*{})/{width})", self.slant(axes, 1.0)),
            format!("exp(-{bump})"),
            format!("1/(1 + {bump})"),
        ];
        format!("sin{}*exp{}/2 + {}", self.slant(axes, wave), self.slant(axes, 0.7), self.one_of(&features))
    }

    /// It grows with `V`, so the solution stays unique.
    fn reaction(&mut self) -> String {
        let law = self.one_of(&["0*V", "V", "V^3/A^2", "A*sinh(V/A)", "(V + A*sin(V/A))"]);
        format!("{}*{law}", self.power_of_ten(-1.0..1.5))
    }

    fn diffusion(&mut self, axes: &str) -> String {
        let conductivity = format!("L^2*exp(sin{})", self.slant(axes, 3.0));
        let terms = axes.trim_end_matches('t').chars().map(|x| format!("diff({conductivity}*V_{x}, {x})"));
        format!("({})", terms.collect::<Vec<_>>().join(" + "))
    }

    fn region(&mut self) -> String {
        let [a, b, r] = [0.4..0.6, 0.4..0.6, 0.05..0.3].map(|range| self.between(range) * self.length);
        let (whole, wide) = (self.length, 0.38 * self.length);
        self.one_of(&[
            "box".to_owned(),
            format!("box - disc({a}, {b}, {r})"),
            format!("ellipse({a}, {b}, {wide}, {})", r + 0.08 * whole),
            format!("box - rectangle({a}, {b}, {0}, {0})", 2.0 * whole),
            format!("polygon(0, 0, {whole}, {r}, {a}, {whole})"),
        ])
    }

    fn sound(&mut self) -> Form {
        let (reaction, drift) = (self.reaction(), self.between(-5.0..5.0));
        let (walls, slow) = (self.one_of(&[WALLS, WALLS, ROBIN]), self.power_of_ten(-2.0..0.0));
        match self.random.random_range(0..25) {
            0..5 => form("x", format!("-{slow}*{} + {reaction}", self.diffusion("x")), &[walls]),
            5..7 => form("x", format!("-{slow}*L^2*V_xx + {drift}*L*V_x + {reaction}"), &[WALLS]),
            7..9 => form("x", format!("{slow}*L*V_x + {reaction}"), &["u(0) = g(0)"]),
            9..11 => form("x", format!("L^2*V_xx + L*V_x + {reaction}"), &["u(0) = g(0)", "u_x(0) = g_x(0)"]),
            11 => form("x", format!("L^4*V_xxxx + {reaction}"), &[WALLS, "u_n = g_n on boundary"]),
            12 => form("x", format!("V + integral(cos({drift}*(x - s)/L)*V(s), s, 0, x)/L"), &[]),
            13..18 => {
                let operator = format!("-{} + {}*L*V_x + {reaction}", self.diffusion("xy"), drift / 4.0);
                Form { region: self.region(), ..form("xy", operator, &[walls]) }
            }
            18..21 => form("xt", format!("D*V_t - {slow}*{} + {reaction}", self.diffusion("xt")), &[START, walls]),
            21 => form("xt", format!("D*V_t + {}*L*V_x + {reaction}", drift.abs() + 0.1), &[START, "u(x=0) = g"]),
            22 => form("xt", format!("D^2*V_tt - {slow}*L^2*V_xx + {reaction}"), &[START, SPEED, WALLS]),
            23 => form("xyz", format!("-L^2*laplacian(V) + {reaction}"), &[walls]),
            _ => form("xyt", format!("D*V_t - {slow}*L^2*laplacian(V) + {reaction}"), &[START, WALLS]),
        }
    }

    fn spoiled(&mut self) -> Form {
        let (rate, [m, n]) = (self.between(0.2..2.0), [1..9, 1..4].map(|range| self.random.random_range(range)));
        let heat = format!("D*V_t - {rate}*L^2*V_xx");
        let forms = vec![
            form("x", format!("-{} + {rate}*V", self.diffusion("x")), &["u(0) = g(0)"]),
            form("x", format!("L^2*V_xx + ({m}*pi)^2*V"), &[WALLS]),
            form("xy", format!("L^2*laplacian(V) + ({m}^2 + {n}^2)*pi^2*V"), &[WALLS]),
            form("xy", self.diffusion("xy"), &["u_n = g_n on boundary"]),
            form("xy", self.diffusion("xy"), &["u(x=0) = g", "u(y=0) = g", "u(y=L) = g"]),
            form("xy", "laplacian(V)".to_owned(), &["u(y=0) = g", "u_y(y=0) = g_y", "u(x=0) = g", "u(x=L) = g"]),
            form("xt", heat.clone(), &[WALLS]),
            form("xt", heat.clone(), &[START]),
            form("xt", heat.clone(), &[START, "u(x=0) = g"]),
            form("xt", heat, &["u(t=D) = g", WALLS]),
            form("xt", format!("D*V_t + {rate}*L^2*V_xx"), &[START, WALLS]),
            form("xt", format!("D*V_t + {rate}*L*V_x"), &[START, "u(x=L) = g"]),
            form("xt", format!("D^2*V_tt - {rate}*L^2*V_xx"), &[START, WALLS]),
        ];
        let choice = self.random.random_range(0..forms.len());
        forms.into_iter().nth(choice).expect("the choice is among them")
    }
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut dice = Dice { random: ChaCha8Rng::seed_from_u64(seed), length: 1.0 };
        let [length, duration, amplitude] = [4, 4, 12].map(|most| 10f64.powi(dice.random.random_range(-most..=most)));
        dice.length = length;
        let is_spoiled = dice.random.random_bool(SPOILED_SHARE);
        let Form { axes, operator, conditions, region } = if is_spoiled { dice.spoiled() } else { dice.sound() };
        let digits = dice.random.random_range(2..=[10, 8, 5][axes.len() - 1]);

        let mut text = format!(
            "unknowns = ['u']\nequations = ['{} = {}']\nconditions = {conditions:?}\n",
            operator.replace('V', "u"),
            operator.replace('V', "g")
        );
        if !region.is_empty() {
            text += &format!("region = '{region}'\n");
        }
        for x in axes.chars() {
            let unit = if x == 't' { duration } else { length };
            text += &format!("domain.{x} = [0, {unit:e}]\ndefine.{} = '{x}/{unit:e}'\n", x.to_ascii_uppercase());
        }
        text += &format!("define.L = {length:e}\ndefine.D = {duration:e}\ndefine.A = {amplitude:e}\n");
        text += &format!("define.g = 'A*({})'\nexact.u = 'g'\nsolve.tolerance = 1e-{digits}\n", dice.solution(axes));
        Self { text, is_spoiled }
    }

    pub fn judge(&self) -> multigrade::Result<Judgement> {
        let problem = ProblemFile::parse("generated.toml", &self.text)?;
        let solution = multigrade::solve(&problem, &problem.options().threads(1).max_seconds(SECONDS))?;
        let summary = solution.summary();
        let against_tolerance = |error: Option<f64>| error.zip(summary.tolerance).map_or(f64::INFINITY, |(a, b)| a / b);
        Ok(Judgement {
            is_claimed: summary.status == Status::Converged,
            error: against_tolerance(summary.true_error),
            estimate: against_tolerance(summary.estimated_error),
        })
    }
}
