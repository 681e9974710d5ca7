//! Reads shapes and tests, and regions made of them.

use super::builtins::SHAPES;
use super::lexer::Token;
use super::parser::{OR, Parser, SUM};
use crate::error::{Fault, Result, suggest};
use crate::expression::function::Binary;
use crate::expression::graph::Node;
use crate::geometry::region::Region;
use crate::geometry::wall::Extent;
use crate::limits;

impl Parser<'_, '_> {
    /// What follows `on`.
    pub fn outline(&mut self) -> Result<Extent> {
        if self.cursor.accept("boundary") { Ok(Extent::Boundary) } else { self.combination().map(Extent::Outline) }
    }

    /// `+` and `-` from left to right; `&` binds more tightly.
    pub fn combination(&mut self) -> Result<Region> {
        let mut region = self.intersection()?;
        loop {
            region = match () {
                () if self.cursor.accept("+") => region + self.intersection()?,
                () if self.cursor.accept("-") => region - self.intersection()?,
                () => return Ok(region),
            };
            self.within_limits(&region)?;
        }
    }

    fn intersection(&mut self) -> Result<Region> {
        let mut region = self.part()?;
        while self.cursor.accept("&") {
            region = region & self.part()?;
            self.within_limits(&region)?;
        }
        Ok(region)
    }

    fn within_limits(&self, region: &Region) -> Result<()> {
        let nesting = limits::check("the nesting of a region", region.depth(), limits::REGION_NESTING);
        let size = limits::check("shapes in a region", region.leaves().len() + region.tests().len(), limits::SHAPES);
        nesting.and(size).map_err(|error| self.cursor.locate(error, self.cursor.offset()))
    }

    fn part(&mut self) -> Result<Region> {
        let (scope, start, mark) = (self.scope, self.cursor.offset(), self.cursor.mark());
        let result = scope.nested(|| {
            let is_shape = self.is_shape_at(0);
            match self.cursor.take() {
                Token::Name(name) if is_shape && self.cursor.accept("(") => self.shape(&name),
                Token::Name(name) if is_shape => Ok(scope.shape(&name).unwrap_or_else(Region::whole_box)),
                Token::Symbol("(") => {
                    // The bracket may hold a region, or only start a test such as `(x - 1)^2 < y`.
                    let inner = self.combination().and_then(|region| self.cursor.expect(")").map(|()| region));
                    let goes_on = matches!(self.cursor.peek(0), Token::Name(word) if word == "and" || word == "or");
                    let ends = self.cursor.mark();
                    match inner {
                        Ok(region) if !goes_on => Ok(region),
                        inner => self.region_test(mark).or_else(|error| {
                            self.cursor.rewind(ends);
                            inner.and(Err(error))
                        }),
                    }
                }
                Token::Name(name)
                    if !scope.is_declared(&name) && !self.cursor.is_at("(") && name != "not" && name != "pi" =>
                {
                    let shapes = scope.problem.draft().signature.vocabulary.shapes.clone();
                    let names = shapes.keys().map(String::as_str).chain(["box", "boundary"]);
                    Err(Fault::Name.error(format!("`{name}` is not a known shape"), suggest(&name, names)))
                }
                Token::Name(name)
                    if !scope.is_declared(&name)
                        && !super::builtins::functions().chain(["not", "pi"]).any(|known| known == name) =>
                {
                    Err(Fault::Name
                        .error(format!("`{name}` is not a kind of shape"), suggest(&name, SHAPES.map(|form| form.0))))
                }
                _ => self.region_test(mark),
            }
        });
        result.map_err(|error| self.cursor.locate(error, start))
    }

    fn region_test(&mut self, mark: usize) -> Result<Region> {
        self.cursor.rewind(mark);
        let stopped = std::mem::replace(&mut self.stops_at_shapes, true);
        let test = self.scalar(OR);
        self.stops_at_shapes = stopped;
        let test = test?;
        let is_test =
            |node: &Node| matches!(node, Node::Binary(Binary::Less | Binary::LessEqual, ..) | Node::Select(..));
        if !self.scope.problem.graph(|graph| is_test(graph.node(test.re))) {
            return Err(Fault::Syntax.error(
                "this is neither a shape nor a test",
                "write one such as `disc(0, 0, 1)` or `x^2 + y^2 < 1`; for a face, write `u(x=0) = ...`",
            ));
        }
        let region = test.region();
        self.scope.problem.verify().map(|()| region)
    }

    fn shape(&mut self, name: &str) -> Result<Region> {
        let arguments = SHAPES.iter().find(|form| form.0 == name).map_or("", |form| form.1);
        let usage = || {
            Fault::Syntax.error(
                format!("`{name}` has the wrong arguments"),
                format!("write `{name}({arguments})`, with constants"),
            )
        };
        let mut numbers = Vec::new();
        while numbers.is_empty() || self.cursor.accept(",") {
            numbers.push(self.scalar(SUM)?.constant().ok_or_else(usage)?);
        }
        self.cursor.expect(")")?;
        Ok(match (name, &numbers[..]) {
            ("disc", &[x, y, radius]) => Region::disc([x, y], radius),
            ("ellipse", &[x, y, a, b]) => Region::ellipse([x, y], [a, b]),
            ("rectangle", &[x0, y0, x1, y1]) => Region::rectangle([x0, y0], [x1, y1]),
            ("ball", &[x, y, z, radius]) => Region::ball([x, y, z], radius),
            ("cuboid", &[x0, y0, z0, x1, y1, z1]) => Region::cuboid([x0, y0, z0], [x1, y1, z1]),
            ("polygon", all) if all.len() >= 6 && all.len() % 2 == 0 => Region::polygon(all.as_chunks().0),
            _ => return Err(usage()),
        })
    }
}
