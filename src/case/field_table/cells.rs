//! The lines of a table, the cells of a line, and the number in a cell.

use super::Checked;

/// A blank stands for any run of white space. It is last, since it also pads the others.
pub const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];

const COMMENT_MARKS: [char; 2] = ['#', '%'];

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    /// Without the mark of a comment.
    pub text: &'a str,
    pub is_comment: bool,
}

impl<'a> Line<'a> {
    /// The csv crate knows neither runs of blanks nor padding before a quote.
    pub fn cells(&self, separator: char) -> Vec<&'a str> {
        let mut is_quoted = false;
        let cells = self.text.split(|c: char| {
            is_quoted ^= c == '"';
            !is_quoted && (c == separator || separator == ' ' && c.is_whitespace())
        });
        cells
            .filter(|cell| separator != ' ' || !cell.is_empty())
            .map(|cell| cell.trim_matches(is_padding))
            .collect()
    }
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '"' | '\'' | '\u{FEFF}' | '\u{200B}')
}

/// Those that hold more than empty cells or a rule.
pub fn lines(mut rest: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let mut next_number = 1;
    let all = std::iter::from_fn(move || {
        let text = first_record(rest)?;
        rest = rest.get(text.len() + 1..).unwrap_or("");
        let number = next_number;
        next_number += 1 + text.matches('\n').count();
        Some(line(number, text))
    });
    all.filter(|line| !line.text.chars().all(|c| is_padding(c) || ",;|-=:+`".contains(c)))
}

/// One line, or a few if a quoted cell holds line breaks. A stray quote must not swallow the rows below it.
fn first_record(text: &str) -> Option<&str> {
    let first = text.split_terminator('\n').next()?;
    let is_open = |record: &str| record.matches('"').count() % 2 == 1;
    let starts_a_cell = |(before, after): (&str, &str)| {
        (before.is_empty() || before.ends_with(SEPARATORS)) && after.starts_with(char::is_alphanumeric)
    };
    if !is_open(first)
        || first.starts_with(COMMENT_MARKS)
        || !first.rsplit_once('"').is_some_and(starts_a_cell)
    {
        return Some(first);
    }
    let mut longer = text.match_indices('\n').take(8).map(|(end, _)| &text[..end]);
    let is_closed = |record: &&str| !is_open(record) && !record.rsplit_once('"').is_some_and(starts_a_cell);
    Some(longer.find(is_closed).unwrap_or(first))
}

fn line(number: usize, text: &str) -> Line<'_> {
    let start = text.trim_start_matches(|c| is_padding(c) || SEPARATORS.contains(&c));
    let failed_formulas = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];
    let is_comment =
        start.starts_with(COMMENT_MARKS) && !failed_formulas.iter().any(|&bad| start.starts_with(bad));
    let text = if is_comment { text.trim_start().trim_start_matches(COMMENT_MARKS) } else { text };
    Line { number, text, is_comment }
}

/// With a decimal point or comma. `DecimalMarks` tells whether that is what the mark meant.
pub fn number(cell: &str) -> Option<f64> {
    let respelled = || cell.replace(',', ".").replace(['d', 'D'], "e").replace(['−', '–'], "-").parse();
    cell.parse().or_else(|_| respelled()).ok().filter(|value: &f64| value.is_finite())
}

/// For a message.
pub fn quoted(cell: &str) -> String {
    let start: String = cell.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{start}{}\"", if cell.chars().nth(40).is_some() { "..." } else { "" })
}

/// 1,250 may be 1.25 or 1250. Only the other numbers of the table can tell.
#[derive(Default)]
pub struct DecimalMarks<'a> {
    point: Mark<'a>,
    comma: Mark<'a>,
}

#[derive(Default)]
struct Mark<'a> {
    /// Whether some number has it where it cannot mark thousands.
    is_decimal: bool,
    /// The line and text of the first number where it can.
    ambiguous: Option<(usize, &'a str)>,
}

impl<'a> DecimalMarks<'a> {
    pub fn note(&mut self, line: usize, number: &'a str) {
        let Some((before, after)) = number.split_once(['.', ',']) else { return };
        let mark = if number.contains(',') { &mut self.comma } else { &mut self.point };
        let digits = before.trim_start_matches(|c: char| !c.is_ascii_digit());
        let could_lead = (1..=3).contains(&digits.len()) && !digits.starts_with('0');
        if could_lead && after.len() == 3 && after.bytes().all(|byte| byte.is_ascii_digit()) {
            mark.ambiguous.get_or_insert((line, number));
        } else {
            mark.is_decimal = true;
        }
    }

    /// A point is decimal unless commas are. A comma is decimal only if the table shows it.
    pub fn check(&self) -> Checked<()> {
        let Self { point, comma } = self;
        let unclear_comma = comma.ambiguous.filter(|_| point.is_decimal || !comma.is_decimal);
        let unclear_point = point.ambiguous.filter(|_| comma.is_decimal);
        unclear_comma.or(unclear_point).map_or(Ok(()), |(line, number)| {
            Err(format!(
                "line {line}: {} may have a decimal mark or a thousands mark. Write all numbers with a decimal \
                 point and without thousands marks",
                quoted(number)
            ))
        })
    }
}
