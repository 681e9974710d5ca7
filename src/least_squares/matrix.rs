//! What a least-squares solver asks of a matrix, and what it gives back.

use faer::{Mat, MatMut};

use crate::numerics::dense::add_gram;
use crate::spatial::bounds::Point;

/// Rows that read several blocks.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub rows: usize,
    pub blocks: Vec<usize>,
}

/// Which rows read which columns. The columns run block after block, and then through the border.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub columns: Vec<usize>,
    pub border: usize,
    pub links: Vec<Link>,
}

impl Layout {
    /// The first column of each block, and then that of the border.
    pub fn starts(&self) -> Vec<usize> {
        let ends = self.columns.iter().scan(0, |end, columns| {
            *end += columns;
            Some(*end)
        });
        [0].into_iter().chain(ends).collect()
    }

    pub fn width(&self) -> usize {
        self.columns.iter().sum::<usize>() + self.border
    }
}

/// A matrix that is never held whole. Each part that it hands over has a block's columns, and then the border's.
pub trait Matrix: Sync {
    fn layout(&self) -> &Layout;

    /// Where a block lies, so that neighbours are eliminated together.
    fn centre(&self, block: usize) -> Point;

    /// The one rank that can hand over a block's rows. Either every block has one, or every rank has all the rows.
    fn holder(&self, _block: usize) -> Option<usize> {
        None
    }

    /// Hands over, some at a time, the rows that read this block alone.
    fn own_rows(&self, block: usize, visit: &mut dyn FnMut(MatMut<f64>));

    /// Adds to a lower triangle the Gram matrix of those rows and of the block's parts in `links`, each of them
    /// times its link's number of blocks.
    fn add_gram(&self, block: usize, links: &[(usize, usize)], gram: MatMut<f64>);

    /// Whether a block's columns are nearly dependent.
    fn is_delicate(&self, _block: usize) -> bool {
        false
    }

    /// What a link reads of one of its blocks. The parts add up to its rows.
    fn link_rows(&self, link: usize, part: usize) -> Mat<f64>;

    /// Further rows, one for each column of a block or of the border, that keep the factor regular.
    fn ridge(&self, block: Option<usize>) -> Vec<f64>;

    fn apply(&self, columns: &[f64]) -> Vec<f64>;

    fn apply_transposed(&self, rows: &[f64]) -> Vec<f64>;
}

/// [`Matrix::add_gram`] for a matrix that knows no quicker way.
pub fn gram_by_rows(matrix: &dyn Matrix, block: usize, links: &[(usize, usize)], mut gram: MatMut<f64>) {
    matrix.own_rows(block, &mut |rows| add_gram(gram.as_mut(), 1.0, rows.as_ref()));
    for &(link, part) in links {
        add_gram(gram.as_mut(), matrix.layout().links[link].blocks.len() as f64, matrix.link_rows(link, part).as_ref());
    }
}

/// A factor of the normal matrix `A'A`.
pub trait Factor: Send + Sync {
    /// Solves `A'A x = gradient`.
    fn solve_normal(&self, gradient: &[f64]) -> Vec<f64>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Elimination {
    /// Quick, but it squares the condition number.
    Cholesky,
    /// Reflections on the delicate blocks alone.
    Mixed,
    Householder,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub flops: f64,
    /// The numbers that the factor keeps, and the most that are held besides while it is made.
    pub kept: f64,
    pub transient: f64,
}
