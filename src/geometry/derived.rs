//! A value that is worked out from its owner when it is first needed.

use std::fmt;
use std::sync::OnceLock;

/// It is no part of what its owner is, so comparisons and checksums do not see whether it has been worked out.
#[derive(Clone)]
pub struct Derived<T>(OnceLock<T>);

impl<T> Derived<T> {
    pub fn get(&self, work_out: impl FnOnce() -> T) -> &T {
        self.0.get_or_init(work_out)
    }
}

impl<T> Default for Derived<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> PartialEq for Derived<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> fmt::Debug for Derived<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("..")
    }
}
