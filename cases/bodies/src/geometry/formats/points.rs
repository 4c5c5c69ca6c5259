//! Lines of x and y, with titles before them and remarks after them.

use halocline_driver::input::excerpt;

use super::{Fault, number};
use crate::geometry::{Vector, bounds};

/// Old tables put the two ordinates of a trailing edge in brackets. More brackets may be a spreadsheet's minus signs.
const MOST_BRACKETS: usize = 2;
/// What spreadsheets and other programs write in place of a number.
const NO_NUMBERS: [&str; 10] =
    ["NA", "NONE", "NULL", "N/A", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"];
const NO_POINT: &str = "expected two finite numbers, x and y";

pub struct List {
    pub points: Vec<Vector>,
    /// The line of the last point.
    pub last: usize,
    /// A whole number that stands alone on a line before the points.
    pub count: Option<usize>,
}

pub fn parse(text: &str) -> Result<List, Fault> {
    let (mut list, mut remark) = (List { points: Vec::new(), last: 0, count: None }, None);
    let (mut titles, mut brackets) = (Vec::new(), 0);
    for (text, line) in text.lines().zip(1..).filter(|(text, _)| !is_comment(text)) {
        let words = words(text);
        match words.iter().map(|word| number(word)).collect::<Vec<_>>()[..] {
            [] => {}
            [Some(x), Some(y)] | [Some(x), Some(y), Some(0.0)] => {
                // Remarks end the points, so the first of these lines was a damaged point.
                if let Some(fault) = remark {
                    return Err(fault);
                }
                let is_bracketed =
                    |word: &&str| !word.starts_with('-') && text.contains(&format!("({word})"));
                brackets += usize::from(words.iter().any(is_bracketed));
                if brackets > MOST_BRACKETS {
                    return Err(Fault::at(line, "has a number in brackets; write a negative one with `-`"));
                }
                list.points.push(Vector::new(x, y, 0.0));
                list.last = line;
            }
            [Some(count)] if list.points.is_empty() && count > 0.0 && count.fract() == 0.0 => {
                list.count = Some(count as usize)
            }
            _ if list.points.is_empty() => titles.push((words, line)),
            // Some airfoils go on to list the camber line.
            [None, ..] if text.to_lowercase().contains("camber") => break,
            _ if remark.is_some() => {}
            _ if is_damaged_point(&words, &list.points) => return Err(Fault::at(line, why_no_point(&words))),
            _ => remark = Some(Fault::at(line, why_no_point(&words))),
        }
    }
    // If every row has a third column, all have been taken for titles. The first may be one, such as `63 412 wing`.
    let mut wide_rows = titles.iter().filter(|(words, _)| has_third_column(words));
    if let Some((words, line)) = wide_rows.nth(1).filter(|_| list.points.is_empty()) {
        return Err(Fault::at(*line, why_no_point(words)));
    }
    if let Some((words, line)) = titles.pop() {
        if is_damaged_start(&words, &list.points) {
            let cause = why_no_point(&words);
            return Err(Fault::at(line, format!("{cause}; if this is a title, start it with `#`")));
        }
        let names: Vec<_> =
            words.iter().filter(|word| !word.starts_with('[')).map(|word| word.to_lowercase()).collect();
        if names == ["y", "x"] || names == ["y/c", "x/c"] {
            list.points.iter_mut().for_each(|point| point.swap_rows(0, 1));
        }
    }
    Ok(list)
}

fn has_third_column(words: &[&str]) -> bool {
    words.len() > 2 && words[..2].iter().all(|word| number(word).is_some())
}

fn why_no_point(words: &[&str]) -> String {
    match has_third_column(words) {
        true => {
            format!("{NO_POINT}, but a third column follows: remove `{}`", excerpt(&words[2..].join(" ")))
        }
        false => NO_POINT.into(),
    }
}

/// Whether `word` is language, and neither a mistyped number such as `O.Ol` nor a mark for a missing one.
fn is_prose(word: &str) -> bool {
    !word.starts_with(|c: char| c.is_numeric() || "#+-−.".contains(c))
        && word.chars().filter(|c| c.is_alphabetic()).count() > 1
        && word.contains(|c: char| c.is_alphabetic() && !"OoIl".contains(c))
        && word.parse::<f64>().is_err()
        && !NO_NUMBERS.contains(&&word.to_uppercase()[..])
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with('#') && !NO_NUMBERS.iter().any(|word| line.starts_with(word))
}

/// A comma separates numbers unless something else does.
fn words(line: &str) -> Vec<&str> {
    let split = |by: fn(char) -> bool| {
        line.split(by)
            .map(|word| word.trim().trim_matches([',', '"', '(', ')']))
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
    };
    let (by_spaces, by_commas) = (split(|c| c.is_whitespace() || c == ';'), split(|c| c == ','));
    // The space in `1.0,0.0,trailing edge` is no separator.
    let is_labelled = has_third_column(&by_commas) && is_prose(by_commas[2]);
    if by_spaces.len() > 1 && !is_labelled { by_spaces } else { by_commas }
}

/// Whether the last title is really a damaged first point: a coordinate that can still be read continues the outline.
fn is_damaged_start(words: &[&str], points: &[Vector]) -> bool {
    let [first, second, ..] = points else { return false };
    let is_within_reach = |word: &str, a: usize| {
        let reach = 2.0 * (second - first)[a].abs() + 0.1 * (second - first).norm();
        number(word).is_some_and(|value| (value - first[a]).abs() <= reach)
    };
    let continues = |word: &str, a: usize| {
        // A stray word makes spaces the separators, which leaves `x,y` as one word.
        let word = word.rsplit(',').next().filter(|y| y.contains('.')).unwrap_or(word);
        word.contains(['.', ',']) && is_within_reach(word, a)
    };
    let is_counts = first.xy().iter().all(|value| *value >= 2.0 && value.fract() == 0.0);
    match words {
        // Old tables mark an ordinate that is not given by dots.
        [_, dots] if dots.chars().all(|c| c == '.') => false,
        [x, y, ..]
            if has_third_column(words) && !is_counts && is_within_reach(x, 0) && is_within_reach(y, 1) =>
        {
            true
        }
        [x, .., y] | [x @ y] => words.len() <= 3 && !is_counts && (continues(x, 0) || continues(y, 1)),
        [] => false,
    }
}

/// Whether the line after the points is a damaged point. A remark has prose, or a number far from the outline.
fn is_damaged_point(words: &[&str], points: &[Vector]) -> bool {
    let [low, high] = bounds(points.iter().copied());
    let is_near =
        |value: f64, a: usize| (value - value.clamp(low[a], high[a])).abs() <= (high - low).max() / 2.0;
    // `1.0 missing` is no remark where the outline still has to reach x = 1.
    let is_next = |x: f64| match points {
        [.., before, last] => last.x < x && x <= high.x.min(last.x + 2.0 * (last.x - before.x)),
        _ => false,
    };
    match (number(words[0]), words.get(1).and_then(|word| number(word))) {
        (Some(x), None) if words.iter().any(|word| is_prose(word)) => words.len() == 2 && is_next(x),
        (Some(x), _) => is_near(x, 0),
        // `nan` or `inf`.
        (None, _) if words[0].parse::<f64>().is_ok() => true,
        (None, Some(_)) if NO_NUMBERS.contains(&&words[0].to_uppercase()[..]) => true,
        (None, y) => {
            words.len() == 2 && words[0].contains(char::is_numeric) && y.is_some_and(|y| is_near(y, 1))
        }
    }
}
