//! The files that users write: problems, schedules and tables.

mod document;
mod numbers;
pub mod problem_file;
pub mod schedule;
mod statement;
pub mod table;

#[cfg(test)]
mod tests;
