//! Suggestions for misspelt words.

/// The candidate that `word` is most likely a slip for, if any is close.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let letters = word.chars().count();
    // Any single letter is one edit from any other, so there only the case may differ.
    let allowed = if letters < 2 { 0 } else { (letters / 3).clamp(1, 3) };
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let lower = candidate.to_lowercase();
            let length = lower.chars().count();
            let edits = (length.abs_diff(letters) <= allowed).then(|| strsim::osa_distance(&word, &lower));
            let is_part = letters.min(length) >= 3 && (lower.contains(&word) || word.contains(&lower));
            let distance = edits.filter(|&edits| edits <= allowed).or(is_part.then_some(allowed + 1))?;
            Some((distance, candidate))
        })
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// `text`, cut short if it would swamp a message.
pub fn abridged(text: &str) -> String {
    const LONGEST: usize = 60;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
