//! The text of expressions, statements and regions.

mod builtins;
mod lexer;
mod parser;
mod reading;
pub mod regions;
pub mod scope;
pub mod snippet;

#[cfg(test)]
mod tests;
