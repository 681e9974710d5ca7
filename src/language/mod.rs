//! The text of expressions, statements and regions.

mod builtins;
mod calls;
mod hints;
mod lexer;
mod parser;
mod reading;
mod regions;
pub mod scope;
pub mod snippet;
mod suffixes;

#[cfg(test)]
mod tests;
