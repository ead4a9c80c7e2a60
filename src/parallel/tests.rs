use super::*;
use crate::error::Error;
use crate::hash::mix;
use crate::testing::{launch, on_ranks};

#[test]
fn blocks_hold_entries_in_the_order_of_their_numbers() {
    on_ranks(&[1, 4], |comm| {
        let mine: Vec<u64> =
            (0..23).rev().filter(|number| mix(*number) as usize % comm.size.min(3) == comm.rank).collect();
        let (blocks, mut back) = (Blocks::new(comm, &mine), vec![0; mine.len()]);
        let block = blocks.collect(&mine, 1);
        assert_eq!(block, blocks.range.clone().collect::<Vec<_>>());
        blocks.distribute(&block, 1, &mut back);
        assert_eq!((back, blocks.total), (mine, 23));
    });
}

/// The others wait in a reduction that the failing ranks never join.
fn fails_once(status: i32, fail: impl Fn() -> Error) {
    let work = |world: &crate::simulation::World| {
        let _ = world.together(|comm| if comm.rank > 0 { Err(fail()) } else { Ok(comm.sum(1.0)) });
    };
    let Some(output) = launch(4, work) else { return };
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), message.matches("the fault").count()), (Some(status), 1), "{message}");
}

#[test]
fn a_panic_on_some_ranks_ends_all_with_one_message() {
    fails_once(1, || panic!("the fault"));
}

#[test]
fn an_error_on_some_ranks_ends_all_with_one_message() {
    fails_once(2, || Error::input("the fault"));
}
