//! The columns of the [probe filters](super::probe), and the sets of them that are probed.

#![forbid(unsafe_code)]

use crate::base::bits;
use crate::base::symbol::Symbol;
use crate::simd::{ByteSearch, ByteTest, Vector};
use bytemuck::{Pod, Zeroable};

pub const MAX_COLUMNS: usize = u32::BITS as usize;
pub const MAX_PROBES: usize = 8;
pub const BUCKETS: usize = u8::BITS as usize;
/// The loops that are compiled for each kind of column. More would waste fewer probes, and build longer.
pub const SHAPES: usize = 14;

/// So many probes, of which the first few are thorough.
#[derive(Clone, Copy)]
pub struct Shape {
    pub len: usize,
    pub thorough: usize,
    /// Whether it takes the short cut for plain columns.
    pub is_plain: bool,
}

const fn any(len: usize, thorough: usize) -> Shape {
    Shape { len, thorough, is_plain: false }
}

const fn plain(len: usize, thorough: usize) -> Shape {
    Shape { len, thorough, is_plain: true }
}

/// One bit for each column that should be probed in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Wanted {
    cheap: u32,
    thorough: u32,
}

impl Wanted {
    /// Gives `None` if that is nothing more, or too many.
    #[inline]
    pub fn with(self, column: usize, is_thorough: bool) -> Option<Self> {
        let thorough = self.thorough | u32::from(is_thorough) << column;
        let more = Self { cheap: (self.cheap | 1 << column) & !thorough, thorough };
        (more != self && (more.cheap | thorough).count_ones() as usize <= MAX_PROBES)
            .then_some(more)
    }

    /// How a column is probed: not at all, cheaply or thoroughly.
    #[inline]
    pub fn of(self, column: usize) -> Option<bool> {
        ((self.cheap | self.thorough) >> column & 1 != 0)
            .then_some(self.thorough >> column & 1 != 0)
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Probes {
    pub wanted: Wanted,
    /// An index into the shapes of the columns' kind, and the columns that fill it.
    pub shape: u16,
    pub order: [u8; MAX_PROBES],
    /// Nonzero if they are expected to pass hardly anything.
    pub is_rare: u16,
}

impl Probes {
    /// Takes the cheapest shape that holds what is wanted of so many columns, and fills it with others.
    pub fn new<C: Column>(
        wanted: Wanted,
        columns: usize,
        is_plain: impl Fn(usize) -> bool,
    ) -> Self {
        let all = u64::from(wanted.cheap | wanted.thorough);
        let (mut order, mut len) = ([all.trailing_zeros() as u8; MAX_PROBES], 0);
        for group in [wanted.thorough.into(), wanted.cheap.into(), !all & ((1 << columns) - 1)] {
            for column in bits::ones(group).take(MAX_PROBES - len) {
                (order[len], len) = (column as u8, len + 1);
            }
        }
        let (len, thorough) = (all.count_ones() as usize, wanted.thorough.count_ones() as usize);
        let fits = |shape: &Shape| {
            let are_plain = || order[..shape.len].iter().all(|&it| is_plain(it.into()));
            shape.len >= len && shape.thorough >= thorough && (!shape.is_plain || are_plain())
        };
        Self {
            wanted,
            shape: C::SHAPES.iter().position(fits).unwrap_or(SHAPES - 1) as u16,
            order,
            is_rare: 0,
        }
    }

    /// For each byte of input.
    pub fn cycles<C: Column>(&self, is_wide: bool) -> f32 {
        /// The share of a probe that is left without its mask. The widest vectors need none.
        const PLAIN_SHARE: f32 = 0.85;
        let Shape { len, thorough, is_plain } = C::SHAPES[usize::from(self.shape)];
        let cycles = thorough as f32 * C::cycles(is_wide, true)
            + (len - thorough) as f32 * C::cycles(is_wide, false);
        if is_plain && !is_wide { PLAIN_SHARE * cycles } else { cycles }
    }
}

pub trait Column: Pod {
    const HAS_BUCKETS: bool;
    /// The cheapest first. The last holds any probes.
    const SHAPES: [Shape; SHAPES];

    /// From the end of a key to its byte.
    fn offset(&self) -> isize;

    /// Whether a probe can do without a mask.
    fn is_plain(&self) -> bool;

    /// What a probe costs for each byte of input.
    fn cycles(is_wide: bool, is_thorough: bool) -> f32;

    /// The buckets that a probe refuses for a byte. One literal is in all of them.
    fn refusals(&self, byte: u8, is_wide: bool, is_thorough: bool) -> u8;

    /// What a probe keeps in registers. Must be `#[inline(always)]`.
    fn load<V: Vector>(&self, is_thorough: bool) -> [V; 2];

    /// The refusals for a vector of bytes; of one literal, any bits. Must be `#[inline(always)]`.
    fn probe<V: Vector>(loaded: [V; 2], bytes: V, is_thorough: bool, is_plain: bool) -> V;
}

/// A column of one literal.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Position {
    value: u8,
    mask: u8,
    offset: i8,
    others: ByteSearch,
}

impl Position {
    pub fn new(offset: i8, Symbol { value, mask }: Symbol, others: ByteSearch) -> Self {
        Self { value, mask, others, offset }
    }
}

impl Column for Position {
    const HAS_BUCKETS: bool = false;
    #[rustfmt::skip]
    const SHAPES: [Shape; SHAPES] = [
        plain(1, 0), plain(2, 0), any(2, 0), plain(3, 0), any(3, 0), any(2, 1), any(4, 0),
        any(3, 1), any(6, 0), any(3, 2), any(8, 0), any(6, 2), any(4, 4), any(8, 8),
    ];

    #[inline(always)]
    fn offset(&self) -> isize {
        self.offset.into()
    }

    fn is_plain(&self) -> bool {
        self.mask == 0xff
    }

    #[inline(always)]
    fn cycles(is_wide: bool, is_thorough: bool) -> f32 {
        [[0.024, 0.07], [0.014, 0.045]][usize::from(is_wide)][usize::from(is_thorough)]
    }

    #[inline(always)]
    fn refusals(&self, byte: u8, _: bool, is_thorough: bool) -> u8 {
        0xff * u8::from(if is_thorough {
            self.others.contains(byte)
        } else {
            byte & self.mask != self.value
        })
    }

    #[inline(always)]
    fn load<V: Vector>(&self, is_thorough: bool) -> [V; 2] {
        match is_thorough {
            true => ByteTest::new(&self.others).0,
            false => [V::splat(self.value), V::splat(self.mask)],
        }
    }

    #[inline(always)]
    fn probe<V: Vector>(
        loaded @ [value, mask]: [V; 2],
        bytes: V,
        is_thorough: bool,
        is_plain: bool,
    ) -> V {
        match is_thorough {
            true => ByteTest(loaded).test(bytes),
            false => if is_plain { bytes } else { bytes.and(mask) }.xor(value),
        }
    }
}

/// A column of several literals. For the low bits of a byte and for its high ones, it has the buckets that
/// refuse them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Tables {
    pub offset: i8,
    /// Nonzero if its high nibbles refuse every byte from 0x80, which spares the low ones their mask.
    pub is_ascii: u8,
    pub narrow: [[u8; 16]; 2],
    pub wide: [[u8; 64]; 2],
}

impl Tables {
    /// A byte's entries in the two tables.
    #[inline(always)]
    pub fn indices(byte: u8, is_wide: bool) -> [usize; 2] {
        let [low, high] = if is_wide { [byte & 63, byte >> 2] } else { [byte & 15, byte >> 4] };
        [low.into(), high.into()]
    }
}

impl Column for Tables {
    const HAS_BUCKETS: bool = true;
    #[rustfmt::skip]
    const SHAPES: [Shape; SHAPES] = [
        any(2, 0), any(3, 0), any(4, 0), any(2, 2), any(4, 1), any(6, 0), plain(3, 3),
        any(3, 3), any(4, 2), plain(4, 4), any(6, 2), any(4, 4), any(8, 3), any(8, 8),
    ];

    #[inline(always)]
    fn offset(&self) -> isize {
        self.offset.into()
    }

    fn is_plain(&self) -> bool {
        self.is_ascii != 0
    }

    #[inline(always)]
    fn cycles(is_wide: bool, is_thorough: bool) -> f32 {
        [[0.027, 0.06], [0.017, 0.031]][usize::from(is_wide)][usize::from(is_thorough)]
    }

    #[inline(always)]
    fn refusals(&self, byte: u8, is_wide: bool, is_thorough: bool) -> u8 {
        let [low, high] = Self::indices(byte, is_wide);
        let [low, high] = match is_wide {
            true => [self.wide[0][low], self.wide[1][high]],
            false => [self.narrow[0][low], self.narrow[1][high]],
        };
        if is_thorough { low | high } else { low }
    }

    #[inline(always)]
    fn load<V: Vector>(&self, _: bool) -> [V; 2] {
        match V::BYTES {
            64 => [V::read(&self.wide[0]), V::read(&self.wide[1])],
            _ => [V::table(&self.narrow[0]), V::table(&self.narrow[1])],
        }
    }

    #[inline(always)]
    fn probe<V: Vector>([lows, highs]: [V; 2], bytes: V, is_thorough: bool, is_plain: bool) -> V {
        match (V::BYTES, is_thorough) {
            (64, false) => lows.permute(bytes),
            (64, true) => lows.permute(bytes).or(highs.permute(bytes.shift_pairs_right(2))),
            (_, false) => lows.look_up(bytes.low_nibbles()),
            (_, true) => {
                let low = if is_plain { bytes } else { bytes.low_nibbles() };
                lows.look_up(low).or(highs.look_up(bytes.high_nibbles()))
            }
        }
    }
}
