//! The latest results of something slow. A set that uses a Unicode class uses it over and over.

use std::cell::RefCell;
use std::thread::LocalKey;

/// More spares work, and takes about 50 KB each until the thread ends.
const KEPT: usize = 12;

pub type Recent<K, V> = RefCell<Vec<(K, V)>>;

/// What `make` gives for the key.
pub fn get<K: PartialEq, V: Clone>(
    recent: &'static LocalKey<Recent<K, V>>,
    key: K,
    make: impl FnOnce(&K) -> V,
) -> V {
    let find = |all: &Recent<K, V>| Some(all.borrow().iter().find(|it| it.0 == key)?.1.clone());
    recent.try_with(find).ok().flatten().unwrap_or_else(|| {
        let value = make(&key);
        let _ = recent.try_with(|all| {
            let mut all = all.borrow_mut();
            all.truncate(KEPT - 1);
            all.insert(0, (key, value.clone()));
        });
        value
    })
}
