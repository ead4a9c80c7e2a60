//! Damaged cases must be refused with a located message, or else survive being recorded.

use super::*;
use crate::case::schema;

const VALUES: &str = "0 1 -1 2.0 0.5 1e308 1e-320 inf -inf nan 9223372036854775807 99999999999999999999 true \
                      false [] {} [1] [0,0] [3,3,3] [1e308,-1e308,a] [[0]] [x,y,z] [{}] '' 'x' 'a' 'a/0' 'slip' \
                      'z' 1979-05-27 {conductance=1} {tolerance=0.1} 0xff";

/// Returns whether the case was accepted.
fn check(case: Result<Case>) -> bool {
    match case.and_then(|case| resolve(&case)) {
        Ok(first) => {
            assert_eq!(fingerprint(&settings(&first.toml, &[])), fingerprint(&first));
            true
        }
        Err(error) => {
            let message = error.to_string();
            let has_line =
                message.strip_prefix("case:").is_some_and(|rest| rest.starts_with(char::is_numeric));
            let is_of_whole_file = message.starts_with("case: ") && message.contains("is required");
            assert!(has_line || is_of_whole_file || message.starts_with("--set "), "{message}");
            false
        }
    }
}

#[test]
fn every_key_takes_or_refuses_every_kind_of_value() {
    for (key, _) in schema::leaves() {
        let key = match key.split_once('.') {
            Some((list, rest)) if schema::SCHEMA["properties"][list]["type"] == "array" => {
                format!("{list}.0.{rest}")
            }
            _ => key,
        };
        for value in VALUES.split_whitespace() {
            check(case(DUCT, &[&format!("{key}={value}")]));
        }
    }
}

fn damage(rng: &mut fastrand::Rng, text: &str) -> String {
    let alphabet: Vec<char> = "[]{}=.,\"'\\#\n -0189eaé".chars().collect();
    let mut text: Vec<char> = text.chars().collect();
    let at = rng.usize(..text.len());
    let span = at..text.len().min(at + rng.usize(1..30));
    match rng.u8(..5) {
        0 => text.truncate(at),
        1 => drop(text.drain(span)),
        2 => drop(text.splice(at..at, text[span].to_vec())),
        3 => text[at] = alphabet[rng.usize(..alphabet.len())],
        _ => text.insert(at, alphabet[rng.usize(..alphabet.len())]),
    }
    text.into_iter().collect()
}

#[test]
fn cut_and_mutated_files_and_words_never_panic() {
    let mut rng = fastrand::Rng::with_seed(5);
    let words = [
        "boundary[0].magnetic={conductance=1,outside=[0,'a',max(x,y)]}",
        "mesh.cells.2=4",
        "constants.b=a^2",
    ];
    let mut accepted = 0;
    for round in 0..3000 {
        accepted += usize::from(check(Case::from_toml(&damage(&mut rng, DUCT))));
        accepted += usize::from(check(case(DUCT, &[&damage(&mut rng, words[round % words.len()])])));
    }
    assert!((100..3000).contains(&accepted), "the damage should reach both outcomes, but {accepted} passed");
}
