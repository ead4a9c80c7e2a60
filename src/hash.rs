//! Bits that look random, and are the same on every machine.

/// Scrambles bits (the finaliser of SplitMix64).
pub fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// From -1 to 1. Checkpoints hold sums of these, so the values must stay.
pub fn noise(seed: u64) -> f64 {
    mix(seed) as i64 as f64 / i64::MAX as f64
}
