//! Numbers as tables hold them: with a decimal comma, a Fortran exponent or a typeset minus.

/// The value of a cell, if it is one finite number.
pub fn parse(cell: &str) -> Option<f64> {
    let respelt = || cell.replace(['d', 'D'], "e").replace('−', "-").replacen(',', ".", 1).parse().ok();
    cell.parse::<f64>().ok().or_else(respelt).filter(|value| value.is_finite())
}

/// Whether the comma in a cell might group thousands, as in `1,234`.
pub fn may_group_thousands(cell: &str) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+', '−']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits(whole) && digits(rest)
    })
}

/// Whether a cell is empty, or says that its value is not known.
pub fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-"].iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}
