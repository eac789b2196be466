//! Lists of accepts within an engine's tables. The top bit marks the last of a list.

use crate::report::AcceptId;
use rustc_hash::FxHashMap;

pub const LAST: u32 = 1 << 31;

/// The lists that the tables have so far.
#[derive(Default)]
pub struct AcceptLists(FxHashMap<Vec<u32>, u32>);

impl AcceptLists {
    /// Where the tables have this list, which is not empty. It is appended if it is new.
    pub fn place(&mut self, accepts: &[u32], tables: &mut Vec<u32>) -> u32 {
        if let Some(&place) = self.0.get(accepts) {
            return place;
        }
        let place = tables.len();
        tables.extend(accepts);
        tables[place + accepts.len() - 1] |= LAST;
        self.0.insert(accepts.to_vec(), place as u32);
        place as u32
    }
}

/// The list at a place.
pub fn accepts(tables: &[u32], place: u32) -> impl Iterator<Item = AcceptId> {
    let list = tables[place as usize..].split_inclusive(|accept| accept & LAST != 0).next();
    list.into_iter().flatten().map(|accept| AcceptId(accept & !LAST))
}
