//! What the tests share: patterns that own their text, readers of case files, ways to scan, a
//! generator and an oracle.

pub mod case_file;
pub mod generate;
pub mod guard;
pub mod hyperscan;
pub mod pcre2;
pub mod rule;
pub mod scanner;
pub mod shared_data;

/// A match as (end, id), so that sorted lists are in order of end.
pub type Hit = (u64, u32);

/// A number from the environment.
pub fn setting(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |text| text.parse().expect("the setting is a number"))
}
