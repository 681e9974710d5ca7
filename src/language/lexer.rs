//! Splits text into tokens, reading pasted mathematical symbols as their plain spellings.

use super::snippet::Snippet;
use crate::error::{Error, Fault, Result};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Name(String),
    Symbol(&'static str),
    End,
}

/// Longer spellings come first.
const SYMBOLS: [(&str, &[&str]); 17] = [
    ("^", &["**", "^"]),
    ("<=", &["<=", "≤"]),
    (">=", &[">=", "≥"]),
    ("=", &["==", "="]),
    ("<", &["<"]),
    (">", &[">"]),
    ("+", &["+"]),
    ("-", &["-", "−", "–", "‐", "‑"]),
    ("*", &["*", "×", "·", "⋅", "∗", "∙"]),
    ("/", &["/", "÷", "∕", "⁄"]),
    ("(", &["("]),
    (")", &[")"]),
    ("[", &["["]),
    ("]", &["]"]),
    (",", &[","]),
    ("&", &["&"]),
    ("'", &["'", "′", "’"]),
];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

fn continues_name(c: char) -> bool {
    (c.is_alphanumeric() || c == '_') && !SUPERSCRIPTS.contains(c)
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(continues_name)
}

/// The tokens of one snippet, each with its offset, and a place among them.
pub struct Cursor<'a> {
    snippet: &'a Snippet,
    tokens: Vec<(Token, usize)>,
    next: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(snippet: &'a Snippet) -> Result<Self> {
        limits::check("bytes in an expression", snippet.text.len(), limits::PROBLEM_BYTES)?;
        let (mut tokens, mut rest) = (Vec::new(), snippet.text.as_str());
        while let Some(first) = rest.chars().next() {
            let offset = snippet.text.len() - rest.len();
            let run = |keep: &dyn Fn(char) -> bool| &rest[..rest.find(|c| !keep(c)).unwrap_or(rest.len())];
            let bad = |cause: String, remedy: &str| Fault::Syntax.error(cause, remedy).at(snippet.place(offset));
            let spelt = |(symbol, spellings): &(&'static str, &[&str])| {
                Some((*symbol, spellings.iter().find(|s| rest.starts_with(**s))?.len()))
            };
            let (found, length) = if first.is_whitespace() || first == '\u{200b}' {
                (Vec::new(), first.len_utf8())
            } else if let Some((symbol, length)) = SYMBOLS.iter().find_map(spelt) {
                (vec![Token::Symbol(symbol)], length)
            } else if first == '″' {
                (vec![Token::Symbol("'"); 2], first.len_utf8())
            } else if SUPERSCRIPTS.contains(first) {
                let raised = run(&|c| SUPERSCRIPTS.contains(c));
                let plain: String = raised
                    .chars()
                    .filter_map(|c| SUPERSCRIPTS.chars().zip("0123456789-".chars()).find(|pair| pair.0 == c))
                    .map(|pair| pair.1)
                    .collect();
                let power =
                    plain.parse().map_err(|_| bad(format!("`{raised}` is not a power"), "write it with `^`"))?;
                (vec![Token::Symbol("^"), Token::Number(power)], raised.len())
            } else if first.is_ascii_digit() || (first == '.' && rest[1..].starts_with(|c: char| c.is_ascii_digit())) {
                let text = number(rest);
                let value = text.replace('−', "-").parse().ok().filter(|value: &f64| value.is_finite());
                (
                    vec![Token::Number(value.ok_or_else(|| {
                        bad(format!("`{text}` is not a number"), "write numbers as 12, 0.5 or 1e-3")
                    })?)],
                    text.len(),
                )
            } else if first.is_alphabetic() {
                // The dot is taken in so that `np.sin` can be answered with its right spelling.
                let name = run(&|c| continues_name(c) || c == '.');
                (vec![Token::Name(name.to_owned())], name.len())
            } else {
                return Err(bad(format!("`{}` has no meaning here", first.escape_debug()), remedy_for(first)));
            };
            tokens.extend(found.into_iter().map(|token| (token, offset)));
            rest = &rest[length..];
        }
        tokens.push((Token::End, snippet.text.len()));
        Ok(Self { snippet, tokens, next: 0 })
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        self.tokens.get(self.next + ahead).map_or(&Token::End, |(token, _)| token)
    }

    /// The text from `start` to the next token.
    pub fn since(&self, start: usize) -> &str {
        self.snippet.text[start..self.offset()].trim()
    }

    /// Its place among the tokens, which `rewind` goes back to.
    pub fn mark(&self) -> usize {
        self.next
    }

    pub fn rewind(&mut self, mark: usize) {
        self.next = mark;
    }

    pub fn is_at(&self, symbol: &str) -> bool {
        matches!(self.peek(0), Token::Symbol(next) if *next == symbol)
    }

    pub fn offset(&self) -> usize {
        self.tokens[self.next].1
    }

    pub fn take(&mut self) -> Token {
        let token = self.peek(0).clone();
        self.next += usize::from(token != Token::End);
        token
    }

    /// Takes the next token if it is this symbol or word.
    pub fn accept(&mut self, text: &str) -> bool {
        let found = matches!(self.peek(0), Token::Symbol(symbol) if *symbol == text)
            || matches!(self.peek(0), Token::Name(name) if name == text);
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.accept(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    pub fn finish(&self) -> Result<()> {
        if *self.peek(0) == Token::End { Ok(()) } else { Err(self.unexpected("an operator or the end")) }
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let spell = |token: &Token| match token {
            Token::Number(value) => value.to_string(),
            Token::Name(name) => name.clone(),
            Token::Symbol(symbol) => (*symbol).to_owned(),
            Token::End => String::new(),
        };
        let (before, next) = (self.next.checked_sub(1).map(|index| &self.tokens[index].0), self.peek(0));
        let remedy = match (before, next) {
            (
                Some(before @ (Token::Number(_) | Token::Name(_) | Token::Symbol(")" | "'"))),
                Token::Number(_) | Token::Name(_) | Token::Symbol("("),
            ) => {
                format!("write a product with `*`, as in `{}*{}`", spell(before), spell(next))
            }
            _ => "a statement reads `left = right`, with balanced brackets, as in `u_t = 2*(u_xx + 1)`".to_owned(),
        };
        let found = if *next == Token::End { "the end".to_owned() } else { format!("`{}`", spell(next)) };
        self.locate(Fault::Syntax.error(format!("expected {wanted}, and found {found}"), remedy), self.offset())
    }

    pub fn locate(&self, error: Error, offset: usize) -> Error {
        error.at(self.snippet.place(offset))
    }
}

fn number(text: &str) -> &str {
    let digits =
        |text: &str, dots: bool| text.find(|c: char| !(c.is_ascii_digit() || (dots && c == '.'))).unwrap_or(text.len());
    let mantissa = digits(text, true);
    let exponent =
        text[mantissa..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-', '−']).unwrap_or(rest));
    match exponent.filter(|rest| digits(rest, false) > 0) {
        Some(rest) => &text[..text.len() - rest.len() + digits(rest, false)],
        None => &text[..mantissa],
    }
}

fn remedy_for(character: char) -> &'static str {
    match character {
        '{' | '}' => "use round brackets, or square ones for a vector",
        '|' => "write `abs(x)` for an absolute value, and `or` between tests",
        '∂' => "write a derivative as `u_x` or `diff(u, x)`",
        '∇' | '∆' => "write `grad(u)`, `div(U)` or `laplacian(u)`",
        '∞' => "write `inf`",
        '%' => "write `mod(a, b)`",
        '√' => "write `sqrt(x)`",
        '∫' => "write `integral(expr, s, from, to)`",
        '"' => "write a second derivative with two single quotes, `y''`",
        _ => "expressions are made of numbers, names, + - * / ^ and round brackets",
    }
}
