//! A Cholesky factor that MUMPS spreads over the ranks of MPI's world. It is a crate of its own, with
//! `unsafe`, because MUMPS is a C and Fortran library.
//!
//! MPI must be running. Every call, dropping included, must be made by all ranks, and by one thread at a time.

use std::ffi::{c_int, c_void};

unsafe extern "C" {
    fn multigrade_mumps_start() -> *mut c_void;
    fn multigrade_mumps_factorise(
        state: *mut c_void,
        blocks: i32,
        starts: *mut i32,
        entries: i64,
        rows: *mut i32,
        columns: *mut i32,
        values: *mut f64,
    ) -> c_int;
    fn multigrade_mumps_solve(state: *mut c_void, values: *mut f64) -> c_int;
    fn multigrade_mumps_end(state: *mut c_void);
}

const SINGULAR: c_int = -10;

/// One rank's entries of a symmetric matrix. Those in the same place add up, and each pair is given once.
#[derive(Default)]
pub struct Entries {
    rows: Vec<i32>,
    columns: Vec<i32>,
    values: Vec<f64>,
}

/// Fortran counts from one.
fn index(place: usize) -> i32 {
    i32::try_from(place + 1).expect("an interface system has fewer than 2^31 unknowns")
}

impl Entries {
    pub fn reserve(&mut self, count: usize) {
        self.rows.reserve_exact(count);
        self.columns.reserve_exact(count);
        self.values.reserve_exact(count);
    }

    pub fn push(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(index(row));
        self.columns.push(index(column));
        self.values.push(value);
    }
}

#[derive(Debug)]
pub enum Failure {
    NotPositive,
    /// With MUMPS's own code. Nearly all mean a lack of memory.
    Other(i32),
}

pub struct Cholesky {
    state: *mut c_void,
    size: usize,
}

// SAFETY: the state is owned, and MUMPS ties it to no thread.
unsafe impl Send for Cholesky {}

impl Cholesky {
    /// `starts` rise from zero to the size of the matrix, and part its unknowns into blocks that couple alike.
    pub fn new(starts: &[usize], mut entries: Entries) -> Result<Self, Failure> {
        assert!(starts.len() > 1 && starts[0] == 0 && starts.is_sorted_by(|a, b| a < b));
        let mut blocks: Vec<i32> = starts.iter().copied().map(index).collect();
        // SAFETY: the function takes nothing, and gives a state that `drop` frees.
        let factor = Self { state: unsafe { multigrade_mumps_start() }, size: starts[starts.len() - 1] };
        let Entries { rows, columns, values } = &mut entries;
        // SAFETY: the arrays have the lengths given, and the shim keeps none of them. MUMPS ignores an entry that is
        // out of range.
        let code = unsafe {
            multigrade_mumps_factorise(
                factor.state,
                blocks.len() as i32 - 1,
                blocks.as_mut_ptr(),
                values.len() as i64,
                rows.as_mut_ptr(),
                columns.as_mut_ptr(),
                values.as_mut_ptr(),
            )
        };
        match code {
            0.. => Ok(factor),
            SINGULAR => Err(Failure::NotPositive),
            code => Err(Failure::Other(code)),
        }
    }

    /// Replaces the first rank's right-hand side by the solution. Those of the others are left alone.
    pub fn solve(&mut self, values: &mut [f64]) -> Result<(), Failure> {
        assert_eq!(values.len(), self.size);
        // SAFETY: the state holds a factor of that size.
        match unsafe { multigrade_mumps_solve(self.state, values.as_mut_ptr()) } {
            0.. => Ok(()),
            code => Err(Failure::Other(code)),
        }
    }
}

impl Drop for Cholesky {
    fn drop(&mut self) {
        // SAFETY: the state is live, and is not used again.
        unsafe { multigrade_mumps_end(self.state) }
    }
}
