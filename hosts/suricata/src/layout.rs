//! The memory layouts that the plugin shares with Suricata, whose packages have no headers.

use std::ffi::{c_char, c_int, c_void};

pub const API_VERSION_8: u64 = 0x0800;
pub const API_VERSION_9: u64 = 0x0900;

/// What `SCPluginRegister` returns up to Suricata 7.
#[repr(C)]
pub struct Plugin7 {
    pub name: *const c_char,
    pub license: *const c_char,
    pub author: *const c_char,
    pub init: extern "C" fn(),
}

/// What it returns from Suricata 8 on.
#[repr(C)]
pub struct Plugin8 {
    pub api_version: u64,
    pub built_for: *const c_char,
    pub name: *const c_char,
    pub version: *const c_char,
    pub license: *const c_char,
    pub author: *const c_char,
    pub init: extern "C" fn(),
}

/// The shape of `mpm_table`, in words. Each entry opens with its name and the four functions that
/// make and destroy contexts.
pub struct MultiTable {
    pub major: u32,
    pub slots: usize,
    pub entry_words: usize,
    /// The slot of `ac-ks`. Suricata groups rules for it as it does for Hyperscan.
    pub slot: usize,
    /// Adding a pattern, adding a caseless one, and preparing, in a row.
    pub add: usize,
    pub search: usize,
}

pub const MULTI_TABLES: [MultiTable; 4] = [
    MultiTable { major: 7, slots: 5, entry_words: 13, slot: 3, add: 5, search: 8 },
    // Up to 8.0.3.
    MultiTable { major: 8, slots: 4, entry_words: 16, slot: 2, add: 8, search: 12 },
    MultiTable { major: 8, slots: 4, entry_words: 20, slot: 2, add: 8, search: 16 },
    // The main branch in July 2026.
    MultiTable { major: 9, slots: 4, entry_words: 20, slot: 2, add: 8, search: 16 },
];

/// The entries of `spm_table`: `bm`, `hs`, and from version 9 on `mm`.
pub fn single_slots(major: u32) -> usize {
    if major < 9 { 2 } else { 3 }
}

/// Each is a name and seven functions.
pub const SINGLE_ENTRY_WORDS: usize = 8;

/// The leading fields of `MpmCtx`: one group of patterns. Suricata reads the figures to decide
/// whether, and how far, to search a buffer.
#[repr(C)]
pub struct GroupContext {
    pub private: *mut c_void,
    pub matcher: u8,
    pub flags: u8,
    /// Zero if any pattern has no depth.
    pub greatest_depth: u16,
    pub pattern_count: u32,
    pub shortest: u16,
    pub longest: u16,
}

/// In [`GroupContext::flags`]: some pattern has no depth.
pub const UNLIMITED_DEPTH: u8 = 1 << 1;
/// In a pattern's flags.
pub const CASELESS: u8 = 1;

/// The leading field of `MpmThreadCtx`.
#[repr(C)]
pub struct ThreadContext {
    pub private: *mut c_void,
}

/// `PrefilterRuleStore`: the rules that a search has made candidates.
#[repr(C)]
pub struct Candidates {
    pub rules: *mut u32,
    pub length: u32,
    pub capacity: u32,
}

/// `PrefilterAddSidsResize`.
pub type GrowCandidates = unsafe extern "C" fn(*mut Candidates, u32) -> c_int;

/// Adds bytes, of a length, with an offset, a depth, a pattern number, a rule number and flags.
pub type AddPattern =
    unsafe extern "C" fn(*mut GroupContext, *const u8, u16, u16, u16, u32, u32, u8) -> c_int;
