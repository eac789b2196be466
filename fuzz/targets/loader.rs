//! Any bytes, with their length and checksum made right, give an error or a database that scans and
//! is stored again.

#![no_main]

use dragnet::{Database, Device, Scratch, Target, raw};

fn resealed(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    if let Some(covered @ 16..) = bytes.len().checked_sub(4) {
        bytes[12..16].copy_from_slice(&(covered as u32 + 4).to_le_bytes());
        let checksum = crc32fast::hash(&bytes[..covered]);
        bytes[covered..].copy_from_slice(&checksum.to_le_bytes());
    }
    bytes
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Target::of_serialized(bytes);
    let bytes = resealed(bytes);
    // A device, or a pool for each number of threads, would outlast the run that asked for it.
    let target = Target::of_serialized(&bytes);
    if target.as_ref().is_ok_and(|it| it.device != Device::Cpu || (4..=256).contains(&it.threads)) {
        return;
    }
    let Ok(database) = Database::deserialize(&bytes) else { return };
    assert_eq!(Target::of_serialized(database.serialized()), target);
    if target.is_ok_and(|target| target.confirmation_limit < 1_000_000) {
        dragnet_fuzz::scan(&database, &mut Scratch::new(&database), &bytes);
    }
    let again = Database::deserialize(database.serialized()).expect("what was stored loads");
    assert!(raw::database_words(&again) == raw::database_words(&database));
});
