//! The files that users write: problems, schedules and tables.

mod document;
mod functions;
mod layout;
pub mod mesh;
mod meshes;
pub mod numbers;
mod observations;
pub mod problem_file;
pub mod schedule;
mod statement;
pub mod table;
mod workbook;

#[cfg(test)]
mod tests;
