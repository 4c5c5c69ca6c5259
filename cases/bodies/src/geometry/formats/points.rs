//! Lines of x and y, with titles before them and remarks after them.

use super::{Fault, number};
use crate::geometry::{Vector, bounds};

/// Old tables put the two ordinates of a trailing edge in brackets. More brackets may be a spreadsheet's minus signs.
const MOST_BRACKETS: usize = 2;
/// What a spreadsheet writes in place of a number.
const NO_NUMBERS: [&str; 7] = ["N/A", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"];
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
    let (mut title, mut brackets) = (None, 0);
    for (text, line) in text.lines().zip(1..).filter(|(text, _)| !is_comment(text)) {
        let words = words(text);
        let fault = || Err(Fault::at(remark.unwrap_or(line), NO_POINT));
        match words.iter().map(|word| number(word)).collect::<Vec<_>>()[..] {
            [] => {}
            [Some(x), Some(y)] | [Some(x), Some(y), Some(0.0)] => {
                if remark.is_some() {
                    return fault();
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
            _ if list.points.is_empty() => title = Some((words, line)),
            // Some airfoils go on to list the camber line.
            [None, ..] if text.to_lowercase().contains("camber") => break,
            _ if remark.is_none() && is_damaged_point(&words, &list.points) => return fault(),
            _ => remark = remark.or(Some(line)),
        }
    }
    if let Some((words, line)) = title {
        if is_damaged_start(&words, &list.points) {
            return Err(Fault::at(line, format!("{NO_POINT}; if this is a title, start it with `#`")));
        }
        let names: Vec<_> =
            words.iter().filter(|word| !word.starts_with('[')).map(|word| word.to_lowercase()).collect();
        if names == ["y", "x"] || names == ["y/c", "x/c"] {
            list.points.iter_mut().for_each(|point| point.swap_rows(0, 1));
        }
    }
    Ok(list)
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
    Some(split(|c| c.is_whitespace() || c == ';'))
        .filter(|words| words.len() > 1)
        .unwrap_or_else(|| split(|c| c == ','))
}

/// Tells a first point that is damaged from a title: the coordinate that is left of it continues the outline.
fn is_damaged_start(words: &[&str], points: &[Vector]) -> bool {
    let [first, second, ..] = points else { return false };
    let continues = |word: &str, a: usize| {
        let reach = 2.0 * (second - first)[a].abs() + 0.1 * (second - first).norm();
        // A stray word makes spaces the separators, which leaves `x,y` as one word.
        let word = word.rsplit(',').next().filter(|y| y.contains('.')).unwrap_or(word);
        word.contains(['.', ',']) && number(word).is_some_and(|value| (value - first[a]).abs() <= reach)
    };
    let is_counts = first.xy().iter().all(|value| *value >= 2.0 && value.fract() == 0.0);
    match words {
        // Old tables mark an ordinate that is not given by dots.
        [_, dots] if dots.chars().all(|c| c == '.') => false,
        [x, .., y] | [x @ y] => words.len() <= 3 && !is_counts && (continues(x, 0) || continues(y, 1)),
        [] => false,
    }
}

/// Tells a last point that is damaged from a remark: a remark is prose, or its number is no coordinate of the outline.
fn is_damaged_point(words: &[&str], points: &[Vector]) -> bool {
    let [low, high] = bounds(points.iter().copied());
    let is_near =
        |value: f64, a: usize| (value - value.clamp(low[a], high[a])).abs() <= (high - low).max() / 2.0;
    let is_text =
        |word: &&str| word.chars().filter(|c| c.is_alphabetic()).count() > 2 && word.parse::<f64>().is_err();
    match (number(words[0]), words.get(1).and_then(|word| number(word))) {
        (Some(x), None) if words.len() > 2 => is_near(x, 0) && !words.iter().any(is_text),
        (Some(x), _) => is_near(x, 0),
        // `nan` or `inf`.
        (None, _) if words[0].parse::<f64>().is_ok() => true,
        (None, Some(_)) if NO_NUMBERS.contains(&&words[0].to_uppercase()[..]) => true,
        (None, y) => {
            words.len() == 2 && words[0].contains(char::is_numeric) && y.is_some_and(|y| is_near(y, 1))
        }
    }
}
