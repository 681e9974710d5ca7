use indexmap::IndexMap;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::scope::Scope;
use super::snippet::Snippet;
use crate::expression::tape::Formula;
use crate::{Problem, Result};

/// The real and imaginary parts of an expression of `x`.
fn evaluate(text: &str, x: f64) -> Result<Vec<f64>> {
    let problem = Problem::new();
    problem.coordinate("x", 0.0, 1.0);
    problem.unknown("u");
    let value = Scope::new(&problem, IndexMap::new(), true).expression(&Snippet::alone("test", text))?;
    let parts = [value.re, value.im].map(|part| problem.graph(|graph| graph.pointwise(part)));
    Ok(problem.graph(|graph| Formula::new(graph, &parts)).at(&[x]))
}

const X: f64 = 0.7;

/// Text with no more brackets than it needs, how tightly it binds, and its value at `X`.
fn expressions() -> impl Strategy<Value = (String, u8, f64)> {
    let leaf = prop_oneof![
        Just(("x".to_owned(), 9, X)),
        (1..40u8).prop_map(|n| (format!("{}", f64::from(n) / 8.0), 9, f64::from(n) / 8.0))
    ];
    leaf.prop_recursive(5, 30, 2, |inner| {
        (inner.clone(), inner, 0..8).prop_map(|(a, b, kind)| {
            let part = |(text, binding, _): &(String, u8, f64), least: u8| {
                if *binding < least { format!("({text})") } else { text.clone() }
            };
            match kind {
                0 => (format!("{} + {}", part(&a, 1), part(&b, 2)), 1, a.2 + b.2),
                1 => (format!("{} - {}", part(&a, 1), part(&b, 2)), 1, a.2 - b.2),
                2 => (format!("{}*{}", part(&a, 2), part(&b, 3)), 2, a.2 * b.2),
                3 => (format!("{}/(2 + cos({}))", part(&a, 2), b.0), 2, a.2 / (2.0 + b.2.cos())),
                4 => (format!("-{}", part(&a, 3)), 3, -a.2),
                5 => (format!("2^sin({})^2", a.0), 4, 2f64.powf(a.2.sin().powi(2))),
                6 => (format!("atan({})", a.0), 9, a.2.atan()),
                _ => (format!("tanh({})**3", a.0), 4, a.2.tanh().powi(3)),
            }
        })
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn text_means_what_precedence_says((text, _, value) in expressions()) {
        prop_assert!((evaluate(&text, X).unwrap()[0] - value).abs() <= 1e-12 * value.abs().max(1.0));
    }

    #[test]
    fn diff_matches_finite_differences((text, ..) in expressions()) {
        let slope = (evaluate(&text, X + 1e-6).unwrap()[0] - evaluate(&text, X - 1e-6).unwrap()[0]) / 2e-6;
        let exact = evaluate(&format!("diff({text}, x)"), X).unwrap()[0];
        prop_assert!((exact - slope).abs() <= 1e-5 * slope.abs().max(1.0));
    }

    #[test]
    fn any_text_gives_a_value_or_a_placed_error(text in r"(x|u|u_x|diff|integral|if|sin|[-+*/^(),=<'. 0-9eπ²−]){0,24}") {
        if let Err(crate::Error::Input(error)) = evaluate(&text, X) {
            prop_assert!(error.place.is_some_and(|place| place.column <= text.chars().count() + 1));
        }
    }
}

#[test]
fn every_function_has_the_right_slope() {
    let plain = [
        "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "sech", "exp", "log", "sqrt", "abs",
        "erf", "erfc",
    ];
    for text in plain.map(|name| format!("{name}(x)")).iter().map(String::as_str).chain([
        "atan2(x, 1 - x^2)",
        "x^x",
        "min(x, x^2, 3)",
        "abs(x + i*x^2)",
    ]) {
        let slope = (evaluate(text, X + 1e-6).unwrap()[0] - evaluate(text, X - 1e-6).unwrap()[0]) / 2e-6;
        assert!((evaluate(&format!("diff({text}, x)"), X).unwrap()[0] - slope).abs() < 1e-8, "{text}");
    }
}

#[test]
fn spellings_have_their_values() {
    for (text, re, im) in [
        ("-2^2", -4.0, 0.0),
        ("2^3^2", 512.0, 0.0),
        ("2^-1*4", 2.0, 0.0),
        ("3 × x² − 1e−1·π⁰", 1.37, 0.0),
        ("if(0 < x < 0.5 or not x >= 0.7, log(-1), 5)", 5.0, 0.0),
        ("exp(i*pi/2)*(1 + i)^2/(2*i)", 0.0, 1.0),
        ("sqrt(2*i) + sin(x + i)^2 + cos(x + i)^2", 2.0, 1.0),
        ("(x^3)(x=2) + (x^3)''", 12.2, 0.0),
    ] {
        let value = evaluate(text, X).unwrap();
        assert!((value[0] - re).hypot(value[1] - im) < 1e-14, "{text}: {value:?}");
    }
}

#[test]
fn common_slips_get_the_right_spelling() {
    for (text, advice) in [
        ("2x", "`2*x`"),
        ("x(1 - x)", "`x*(`"),
        ("ln(x)", "`log`"),
        ("np.sin(x)", "`sin`"),
        ("du/dx", "`u_x`"),
        ("sine(x)", "`sin`"),
        ("|x|", "abs"),
    ] {
        let message = evaluate(text, X).unwrap_err().to_string();
        assert!(message.contains(advice), "{text}: {message}");
    }
}
