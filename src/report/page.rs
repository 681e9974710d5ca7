//! The HTML of a report. Every text passes through `escape`, and the page's policy admits one fixed script alone.

use super::picture::data_url;
use super::tables::{self, Rows};
use crate::solution::Solution;

/// A longer table of grades is cut; `grades.csv` has them all.
const MOST_ROWS: usize = 200;

const STYLE: &str = "\
body{font:16px/1.5 system-ui,sans-serif;color:#1c1c1c;background:#fff;max-width:1100px;margin:2rem auto;padding:0 1rem}\
h1,p,td{overflow-wrap:anywhere}h2{margin-top:2rem;font-size:1.2rem}img{max-width:100%}input{display:block;width:min(100%,520px)}\
pre{background:#f4f4f4;padding:1rem;white-space:pre-wrap;overflow-wrap:anywhere}.table{overflow-x:auto}table{border-collapse:collapse}\
td,th{padding:.2rem .7rem;text-align:left;border-bottom:1px solid #ddd;white-space:nowrap}\
.note{padding:.7rem 1rem;border-left:6px solid #d55e00;background:#fdf1e7}.good{border-color:#009e73;background:#e8f6f1}";

/// Shows the frame that a slider points to.
const SCRIPT: &str = r#"for(const s of document.querySelectorAll("input"))s.oninput=()=>s.parentNode.querySelectorAll("img").forEach((p,k)=>p.hidden=k!=s.value)"#;
/// Its SHA-256, by which the policy knows it.
const SCRIPT_HASH: &str = "DtTK8FsSV0AawQIRDVr4ljHUcqbgNPEPObjA8vG8B48=";

pub struct Picture<'a> {
    pub caption: &'a str,
    pub png: &'a [u8],
    /// Each with its title.
    pub frames: Vec<(String, Vec<u8>)>,
}

/// At the size that it was drawn for, which is half its pixels.
fn image(text: &str, png: &[u8], is_hidden: bool) -> String {
    let width = u32::from_be_bytes([png[16], png[17], png[18], png[19]]) / 2;
    format!(
        "<img alt=\"{}\" width=\"{width}\" src=\"{}\"{}>\n",
        escape(text),
        data_url(png),
        if is_hidden { " hidden" } else { "" }
    )
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn table(rows: &Rows, has_header: bool) -> String {
    let line = |(index, row): (usize, &Vec<String>)| {
        let tag = if index == 0 && has_header { "th" } else { "td" };
        format!("<tr>{}</tr>\n", row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>())
    };
    let rest = rows
        .len()
        .checked_sub(MOST_ROWS + 2)
        .map_or(String::new(), |rest| format!("<p>{} more rows are in grades.csv.</p>", rest + 1));
    format!(
        "<div class=\"table\"><table>\n{}</table></div>{rest}\n",
        rows.iter().enumerate().take(MOST_ROWS + 1).map(line).collect::<String>()
    )
}

pub fn page(solution: &Solution, understood: &str, pictures: &[Picture]) -> String {
    let summary = solution.summary();
    let title = escape(if solution.signature.title.is_empty() { "multigrade run" } else { &solution.signature.title });
    let mood = if summary.status.is_success() { "note good" } else { "note" };
    let mut body = format!(
        "<h1>{title}</h1>\n<p class=\"{mood}\"><strong>{}</strong>: {}</p>\n",
        summary.status,
        escape(&summary.message)
    );
    body.extend(summary.warnings.iter().map(|warning| format!("<p class=\"note\">{}</p>\n", escape(warning))));
    body += &table(&tables::figures(solution).into_iter().map(|(name, value)| vec![name, value]).collect(), false);
    body += &format!("<h2>The problem as understood</h2>\n<pre>{}</pre>\n", escape(understood));
    for Picture { caption, png, frames } in pictures {
        body += &format!("<h2>{}</h2>\n{}", escape(caption), image(caption, png, false));
        if let Some(last) = frames.len().checked_sub(1) {
            let images: String =
                frames.iter().enumerate().map(|(index, (title, png))| image(title, png, index > 0)).collect();
            body += &format!(
                "<div>\n{images}<input type=\"range\" aria-label=\"time\" autocomplete=\"off\" min=\"0\" max=\"{last}\" value=\"0\">\n</div>\n"
            );
        }
    }
    if let Some(scores) =
        summary.validation.as_ref().or(summary.training.as_ref()).filter(|scores| !scores.confusion.is_empty())
    {
        body += &format!(
            "<h2>Rows by true label (down) and predicted label (across)</h2>\n{}",
            table(&tables::confusion(solution.labels(), scores), true)
        );
    }
    body += &format!("<h2>The grades</h2>\n{}", table(&tables::grades(summary), true));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{SCRIPT_HASH}'\">\n\
         <title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n{body}<script>{SCRIPT}</script>\n</body>\n</html>\n"
    )
}
