//! A piece of text that knows where it came from.

use crate::error::Place;

#[derive(Clone, Debug)]
pub struct Snippet {
    pub text: String,
    pub start: Place,
}

impl Snippet {
    /// Text that stands alone, such as the value of an option.
    pub fn alone(origin: &str, text: &str) -> Self {
        Self { text: text.to_owned(), start: Place::new(origin, 1, 1) }
    }

    pub fn place(&self, byte: usize) -> Place {
        let Place { file, line, column } = Place::of_byte(&self.start.file, &self.text, byte);
        let column = if line == 1 { self.start.column + column - 1 } else { column };
        Place { file, line: self.start.line + line - 1, column }
    }
}
