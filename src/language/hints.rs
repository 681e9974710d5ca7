//! The right spelling of a name that other languages, or paper, would accept.

use super::builtins;
use super::lexer::{Cursor, Token};
use crate::error::suggest;

/// The remedy for a name that is not `known`. The cursor stands just after it.
pub fn advice(name: &str, known: &[String], coordinates: &[String], cursor: &Cursor) -> String {
    let is_known = |name: &str| known.iter().any(|known| known == name);
    if name.split_once('_').is_some_and(|(base, _)| is_known(base)) {
        return format!("a derivative's suffix is made of the coordinates: {}", coordinates.join(", "));
    } else if builtins::functions().any(|function| function == name) {
        return format!("call it with brackets, as in `{name}(x)`");
    }
    let built_in = builtins::functions().chain(builtins::CONSTANTS).map(|name| -> &str { name });
    (derivative(name, &is_known, coordinates, cursor).or_else(|| respelling(name, &is_known, cursor)))
        .unwrap_or_else(|| suggest(name, known.iter().map(String::as_str).chain(built_in)))
}

/// `du/dt`, `d2u/dx2`, `du/dn`, `d(u)/dt` and `dt(u)`.
fn derivative(name: &str, is_known: &dyn Fn(&str) -> bool, coordinates: &[String], cursor: &Cursor) -> Option<String> {
    let rest = name.strip_prefix('d')?;
    let (of, ahead) = (rest.trim_start_matches(|c: char| c.is_ascii_digit()), |k: usize| match cursor.peek(k) {
        Token::Name(name) => Some(name.as_str()),
        _ => None,
    });
    let along = |name: &str| {
        let name = name.strip_prefix('d')?;
        coordinates
            .iter()
            .map(String::as_str)
            .chain(["n"])
            .find(|axis| [name, name.trim_end_matches(|c: char| c.is_ascii_digit())].contains(axis))
    };
    let write = |of: &str, axis: &str, times: usize| match axis {
        "n" => format!("write the derivative along the outward normal as `{of}_n`"),
        _ => format!(
            "write the derivative as `{of}_{}`, or `diff({of}, {axis}{})`",
            axis.repeat(times),
            if times > 1 { format!(", {times}") } else { String::new() }
        ),
    };
    if let Some(axis) = along(name).filter(|_| cursor.is_at("(")) {
        return Some(write(ahead(1).filter(|of| is_known(of)).unwrap_or("u"), axis, 1));
    }
    let (below, times) =
        ((1..8).find_map(|k| along(ahead(k)?)), rest[..rest.len() - of.len()].parse().unwrap_or(1).min(4));
    let of = if of.is_empty() {
        (1..4).filter_map(ahead).find(|of| is_known(of)).unwrap_or("u")
    } else {
        Some(of).filter(|of| is_known(of))?
    };
    Some(write(of, below.or(coordinates.first().map(String::as_str))?, times))
}

fn respelling(name: &str, is_known: &dyn Fn(&str) -> bool, cursor: &Cursor) -> Option<String> {
    let last = name.rsplit('.').next().unwrap_or(name);
    let right = match last {
        "ln" => "log",
        "arcsin" => "asin",
        "arccos" => "acos",
        "arctan" => "atan",
        "arctan2" => "atan2",
        "sgn" => "sign",
        "e" if cursor.is_at("^") => {
            return Some(match cursor.peek(1) {
                Token::Name(power) if *cursor.peek(2) != Token::Symbol("(") => format!("write `exp({power})`"),
                _ => "write `exp(...)` for a power of e".to_owned(),
            });
        }
        "e" => "exp(1)",
        "pow" => "a^b",
        "Inf" | "infinity" | "oo" => "inf",
        "nabla" => "grad(u)",
        "dirac" | "DiracDelta" => "delta",
        "heaviside" | "step" => "if(x > 0, 1, 0)",
        "int" | "integrate" => "integral(expr, s, from, to)",
        "i" | "j" => return Some("for the imaginary unit `i`, set `complex = true`".to_owned()),
        _ if last != name && builtins::functions().chain(builtins::CONSTANTS).any(|known| known == last) => last,
        _ => return name.strip_prefix('Δ').filter(|of| is_known(of)).map(|of| format!("write `laplacian({of})`")),
    };
    Some(format!("write `{right}`"))
}
