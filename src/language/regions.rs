//! Reads shapes, and regions made of them.

use super::lexer::Token;
use super::parser::{Parser, SUM};
use super::scope::Scope;
use super::snippet::Snippet;
use crate::error::{Fault, Result, suggest};
use crate::geometry::region::Region;
use crate::limits;

const FORMS: [(&str, &str); 6] = [
    ("disc", "cx, cy, r"),
    ("ellipse", "cx, cy, a, b"),
    ("rectangle", "x0, y0, x1, y1"),
    ("polygon", "x0, y0, x1, y1, x2, y2, ..."),
    ("ball", "cx, cy, cz, r"),
    ("cuboid", "x0, y0, z0, x1, y1, z1"),
];

pub fn region(scope: &Scope, snippet: &Snippet) -> Result<Region> {
    let mut parser = Parser::new(scope, snippet)?;
    let region = combination(&mut parser)?;
    parser.cursor.finish()?;
    let admitted = scope.problem.draft().signature.domain.admit(&region);
    admitted.map(|()| region).map_err(|error| error.at(snippet.start.clone()))
}

/// `+` and `-` from left to right; `&` binds more tightly.
pub fn combination(parser: &mut Parser) -> Result<Region> {
    let mut region = intersection(parser)?;
    loop {
        region = match () {
            () if parser.cursor.accept("+") => region + intersection(parser)?,
            () if parser.cursor.accept("-") => region - intersection(parser)?,
            () => return Ok(region),
        };
        within_limits(parser, &region)?;
    }
}

fn intersection(parser: &mut Parser) -> Result<Region> {
    let mut region = part(parser)?;
    while parser.cursor.accept("&") {
        region = region & part(parser)?;
        within_limits(parser, &region)?;
    }
    Ok(region)
}

fn within_limits(parser: &Parser, region: &Region) -> Result<()> {
    let nesting = limits::check("the nesting of a region", region.depth(), limits::REGION_NESTING);
    let size = limits::check("shapes in a region", region.leaves().len(), limits::SHAPES);
    nesting.and(size).map_err(|error| parser.cursor.locate(error, parser.cursor.offset()))
}

fn part(parser: &mut Parser) -> Result<Region> {
    let (scope, start) = (parser.scope, parser.cursor.offset());
    let result = scope.nested(|| match parser.cursor.peek(0).clone() {
        Token::Symbol("(") => {
            parser.cursor.take();
            combination(parser).and_then(|region| parser.cursor.expect(")").map(|()| region))
        }
        Token::Name(name) => {
            parser.cursor.take();
            if parser.cursor.accept("(") {
                return shape(parser, &name);
            }
            let known = scope.shapes.get(&name).cloned().or((name == "box").then(Region::whole_box));
            let names = scope.shapes.keys().map(String::as_str).chain(["box", "boundary"]);
            known.ok_or_else(|| Fault::Name.error(format!("`{name}` is not a known shape"), suggest(&name, names)))
        }
        _ => Err(parser.cursor.unexpected("a shape")),
    });
    result.map_err(|error| parser.cursor.locate(error, start))
}

fn shape(parser: &mut Parser, name: &str) -> Result<Region> {
    let Some((_, arguments)) = FORMS.iter().find(|form| form.0 == name) else {
        return Err(
            Fault::Name.error(format!("`{name}` is not a kind of shape"), suggest(name, FORMS.map(|form| form.0)))
        );
    };
    let usage = || {
        Fault::Syntax
            .error(format!("`{name}` has the wrong arguments"), format!("write `{name}({arguments})`, with constants"))
    };
    let mut numbers = Vec::new();
    while numbers.is_empty() || parser.cursor.accept(",") {
        numbers.push(parser.expression(SUM)?.constant().ok_or_else(usage)?);
    }
    parser.cursor.expect(")")?;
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
