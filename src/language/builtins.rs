//! The functions that expressions may call, and the right spellings of common wrong ones.

use crate::operator::expr::Expr;

type One<'p> = fn(Expr<'p>) -> Expr<'p>;

/// The functions that the parser reads by hand, since they do not take one plain argument.
pub const SPECIAL: [&str; 6] = ["atan2", "min", "max", "if", "diff", "integral"];

pub fn of_one_argument<'p>() -> [(&'static str, One<'p>); 21] {
    [
        ("sin", Expr::sin),
        ("cos", Expr::cos),
        ("tan", Expr::tan),
        ("asin", Expr::asin),
        ("acos", Expr::acos),
        ("atan", Expr::atan),
        ("sinh", Expr::sinh),
        ("cosh", Expr::cosh),
        ("tanh", Expr::tanh),
        ("sech", |x| 1.0 / x.cosh()),
        ("exp", Expr::exp),
        ("log", Expr::log),
        ("sqrt", Expr::sqrt),
        ("abs", Expr::abs),
        ("sign", Expr::sign),
        ("erf", Expr::erf),
        ("erfc", Expr::erfc),
        ("re", Expr::re),
        ("im", Expr::im),
        ("conj", Expr::conj),
        ("laplacian", Expr::laplacian),
    ]
}

pub fn names() -> impl Iterator<Item = &'static str> {
    of_one_argument().into_iter().map(|(name, _)| name).chain(SPECIAL).chain(["pi"])
}

/// Advice for a name that other languages, or paper, would accept.
pub fn respelling(name: &str, is_known: impl Fn(&str) -> bool) -> Option<String> {
    let last = name.rsplit('.').next().unwrap_or(name);
    let right = match last {
        "ln" => "log",
        "arcsin" => "asin",
        "arccos" => "acos",
        "arctan" => "atan",
        "arctan2" => "atan2",
        "sgn" => "sign",
        "e" => "exp(1)",
        "pow" => "a^b",
        "log10" => "log(x)/log(10)",
        "int" | "integrate" => "integral(expr, s, from, to)",
        "i" | "j" => return Some("for the imaginary unit `i`, set `complex = true`".to_owned()),
        _ if last != name && names().any(|known| known == last) => last,
        _ => {
            let stripped = |prefix: char| {
                name.strip_prefix(prefix)
                    .map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()))
                    .filter(|rest| is_known(rest))
            };
            return (stripped('d')
                .map(|of| format!("write a derivative as `{of}_x` or `diff({of}, x)`, with its coordinate for `x`")))
            .or_else(|| stripped('Δ').map(|of| format!("write `laplacian({of})`")))
            .or_else(|| (name == "d").then(|| "write a derivative as `u_xx` or `diff(u, x, 2)`".to_owned()));
        }
    };
    Some(format!("write `{right}`"))
}
