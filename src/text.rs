//! Text as people save it, and numbers as they read them.

/// The text, with any byte-order mark, if the `bytes` are UTF-16. Without a mark, that shows by the zero halves of
/// the first characters, which are ASCII.
pub fn from_utf16(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => u16::from_be_bytes,
        _ => return None,
    };
    let units: Vec<u16> = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xFFFD, unit)).collect();
    Some(String::from_utf16_lossy(&units))
}

/// To so many significant `digits`, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    match format!("{value:.*e}", digits - 1).parse().unwrap_or(value) {
        0.0 => "0".into(),
        value if (1e-3..1e6).contains(&value.abs()) => value.to_string(),
        value => format!("{value:e}"),
    }
}

/// To the five digits of the log.
pub fn short(value: f64) -> String {
    rounded(value, 5)
}

/// A time as the user would write it: 0.3, not 0.30000000000000004.
pub fn plain(time: f64) -> f64 {
    format!("{time:.14e}").parse().expect("it is a number")
}

/// A share, to two digits.
pub fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 2))
}

pub fn bytes(count: f64) -> String {
    let unit = (count.max(1.0).log2() / 10.0).floor().min(5.0);
    format!("{:.1} {}", count / 1024f64.powf(unit), ["B", "KiB", "MiB", "GiB", "TiB", "PiB"][unit as usize])
}

/// With a comma between thousands.
pub fn count(count: f64) -> String {
    if count < 1e18 { indicatif::HumanCount(count as u64).to_string() } else { format!("{count:.2e}") }
}

pub fn duration(seconds: f64) -> String {
    match seconds as u64 {
        0..60 => format!("{seconds:.1} s"),
        whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        let texts = [0.30000000000000004, -0.0, 1.0674e-4, 12345.6, -2e9].map(|value| rounded(value, 4));
        assert_eq!(texts, ["0.3", "0", "1.067e-4", "12350", "-2e9"]);
        assert_eq!([0.0, 999.0, 2135908.0].map(count), ["0", "999", "2,135,908"]);
        assert_eq!([bytes(1536.0), duration(3725.0)], ["1.5 KiB", "1 h 2 min"]);
    }
}
