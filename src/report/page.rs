//! The HTML of a report. Every text passes through `escape`, and the page's policy forbids scripts besides.

use super::draw::data_url;
use super::tables::{self, Rows};
use crate::solution::Solution;

/// A longer table of grades is cut; `grades.csv` has them all.
const MOST_ROWS: usize = 200;

const STYLE: &str = "\
body{font:16px/1.5 system-ui,sans-serif;color:#1c1c1c;background:#fff;max-width:1100px;margin:2rem auto;padding:0 1rem}\
h1,p,td{overflow-wrap:anywhere}h2{margin-top:2rem;font-size:1.2rem}img{max-width:100%}\
pre{background:#f4f4f4;padding:1rem;white-space:pre-wrap;overflow-wrap:anywhere}.table{overflow-x:auto}table{border-collapse:collapse}\
td,th{padding:.2rem .7rem;text-align:left;border-bottom:1px solid #ddd;white-space:nowrap}\
.note{padding:.7rem 1rem;border-left:6px solid #d55e00;background:#fdf1e7}.good{border-color:#009e73;background:#e8f6f1}";

fn escape(text: &str) -> String {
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

/// `pictures` are captions, each with its PNG.
pub fn page(solution: &Solution, understood: &str, pictures: &[(&str, &[u8])]) -> String {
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
    for (caption, png) in pictures {
        body += &format!("<h2>{0}</h2>\n<img alt=\"{0}\" src=\"{1}\">\n", escape(caption), data_url(png));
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
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n{body}</body>\n</html>\n"
    )
}
