//! The points of a sweep, from the words of `--vary`.

use std::collections::BTreeSet;

use crate::case::{Case, split_values};
use crate::error::{Error, Result};

const MOST_POINTS: usize = 10_000;
/// Of a folder's name, in characters.
const LONGEST_NAME: usize = 120;

#[derive(Clone)]
pub struct Point {
    /// For each key, as the user wrote it.
    pub values: Vec<String>,
    /// Of its folder.
    pub name: String,
}

impl Point {
    pub fn new(keys: &[String], values: Vec<String>) -> Self {
        let safe = |c: char| if c.is_ascii_alphanumeric() || "+-.".contains(c) { c } else { '_' };
        let part = |(key, value): (&String, &String)| {
            let short = key.rsplit('.').find(|word| word.parse::<usize>().is_err()).unwrap_or(key);
            let [key, value] = [short, value].map(|text| text.chars().map(safe).collect::<String>());
            format!("{key}={}", value.trim_matches('_'))
        };
        let name = keys.iter().zip(&values).map(part).collect::<Vec<_>>().join(",");
        Self { name: name.chars().take(LONGEST_NAME).collect(), values }
    }

    pub fn applied_to(&self, case: &Case, keys: &[String]) -> Result<Case> {
        let mut case = case.clone();
        keys.iter().zip(&self.values).try_for_each(|(key, value)| case.set(&format!("{key}={value}")))?;
        Ok(case)
    }

    pub fn describe(&self, keys: &[String]) -> String {
        keys.iter()
            .zip(&self.values)
            .map(|(key, value)| format!("{key} = {value}"))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Nothing unless the two differ, and in numbers alone.
    pub fn half_way_to(&self, other: &Self, keys: &[String]) -> Option<Self> {
        let middle = |(from, to): (&String, &String)| match (from.parse::<f64>(), to.parse::<f64>()) {
            _ if from == to => Some(from.clone()),
            (Ok(from), Ok(to)) => Some(0.5 * (from + to))
                .filter(|middle| middle.is_finite())
                .map(|middle| format!("{middle:?}")),
            _ => None,
        };
        let values = self.values.iter().zip(&other.values).map(middle).collect::<Option<Vec<_>>>()?;
        (self.values != other.values).then(|| Self::new(keys, values))
    }
}

pub struct Grid {
    pub keys: Vec<String>,
    pub points: Vec<Point>,
}

/// The key and the values in a `word` that follows a `flag`.
pub fn listed(flag: &str, word: &str) -> Result<(String, Vec<String>)> {
    let (key, list) = word.split_once('=').unwrap_or((word, ""));
    let values: Vec<String> = split_values(list).into_iter().map(|value| value.trim().to_owned()).collect();
    if key.trim().is_empty() || values.is_empty() || values.iter().any(String::is_empty) {
        return Err(Error::input(format!(
            "{flag} {word}: write a dotted key, `=` and values with commas, as in constants.Ha=10,20"
        )));
    }
    Ok((key.trim().to_owned(), values))
}

impl Grid {
    /// Every combination of the values in the `words`; or, `together`, the first of each, then the second, and so on. The last key runs
    /// back and forth, so that each point is next to the one before.
    pub fn new(words: &[String], together: bool) -> Result<Self> {
        let (keys, lists): (Vec<String>, Vec<Vec<String>>) =
            words.iter().map(|word| listed("--vary", word)).collect::<Result<_>>()?;
        if let Some(key) = keys.iter().find(|key| keys.iter().filter(|other| other == key).count() > 1) {
            return Err(Error::input(format!("--vary has {key} twice. Give all its values in one list")));
        }
        let count =
            if together { lists[0].len() } else { lists.iter().map(Vec::len).fold(1, usize::saturating_mul) };
        if count > MOST_POINTS {
            return Err(Error::input(format!(
                "--vary gives {count} points, and a sweep takes {MOST_POINTS}. Give fewer values"
            )));
        }
        let mut rows: Vec<Vec<String>> = vec![Vec::new(); if together { count } else { 1 }];
        for (key, list) in keys.iter().zip(&lists) {
            if !together {
                let continued = |(index, row): (usize, &Vec<String>)| {
                    let mut longer: Vec<_> =
                        list.iter().map(|value| [&row[..], std::slice::from_ref(value)].concat()).collect();
                    if index % 2 == 1 {
                        longer.reverse();
                    }
                    longer
                };
                rows = rows.iter().enumerate().flat_map(continued).collect();
            } else if list.len() == count {
                rows.iter_mut().zip(list).for_each(|(row, value)| row.push(value.clone()));
            } else {
                return Err(Error::input(format!(
                    "--together needs lists of one length, and {} has {count} values but {key} has {}",
                    keys[0],
                    list.len()
                )));
            }
        }
        // A value may come again, as on the way back through a hysteresis.
        let mut taken = BTreeSet::new();
        let named = |values: Vec<String>| {
            let point = Point::new(&keys, values);
            let mut names =
                [point.name.clone()].into_iter().chain((2..).map(|again| format!("{}_{again}", point.name)));
            Point {
                name: names.find(|name| taken.insert(name.to_lowercase())).expect("there is no end to them"),
                ..point
            }
        };
        Ok(Self { points: rows.into_iter().map(named).collect(), keys })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(words: &[&str], together: bool) -> Vec<String> {
        let words: Vec<String> = words.iter().map(|&word| word.into()).collect();
        Grid::new(&words, together).unwrap().points.into_iter().map(|point| point.name).collect()
    }

    #[test]
    fn points_are_neighbours_with_folders_of_their_own() {
        assert_eq!(names(&["a.x=1,2", "y=3,4"], false), ["x=1,y=3", "x=1,y=4", "x=2,y=4", "x=2,y=3"]);
        assert_eq!(
            names(&["B.1=1,2,1", "c=[1,2],'../a',[1,2]"], true),
            ["B=1,c=1_2", "B=2,c=.._a", "B=1,c=1_2_2"]
        );
    }
}
