//! A stream that owns its state.

use crate::{Database, Match, Outcome, ScanError, Scratch, scan};
use std::ops::ControlFlow;

/// An input that arrives in pieces. It gives the matches of the whole, however it is cut.
///
/// Its state has a fixed size and does not depend on the scratch, so a stream may move between
/// threads. A clone goes on independently from the same offset.
///
/// ```
/// use dragnet::{Match, Mode, Options, Pattern, Scratch};
/// use std::ops::ControlFlow;
///
/// let options = Options::default().mode(Mode::Stream);
/// let database = dragnet::compile(&[Pattern::regex(1, br"root\b")], &options)?.database;
/// let (mut scratch, mut stream) = (Scratch::new(&database), database.open_stream()?);
///
/// let mut ends = Vec::new();
/// let mut note = |found: Match| {
///     ends.push(found.end);
///     ControlFlow::Continue(())
/// };
/// stream.feed(&mut scratch, b"su ro", &mut note)?;
/// stream.feed(&mut scratch, b"ot", &mut note)?;
/// // Only the end of the input shows that the word is over.
/// stream.finish(&mut scratch, &mut note)?;
/// assert_eq!(ends, [7]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stream<'db> {
    database: &'db Database,
    state: Box<[u64]>,
}

impl Database {
    /// Starts a stream at offset 0. The database must be for [`Mode::Stream`](crate::Mode::Stream).
    pub fn open_stream(&self) -> Result<Stream<'_>, ScanError> {
        Ok(Stream { database: self, state: vec![0; self.stream_size()? / 8].into_boxed_slice() })
    }
}

impl<'db> Stream<'db> {
    pub(crate) fn parts(&mut self) -> (&'db Database, &mut [u64]) {
        (self.database, &mut self.state)
    }

    /// Scans the next piece. A match that depends on what follows it, as with `\b` or `$`, comes
    /// with a later call. After a callback has stopped the stream, nothing more is scanned until it
    /// is reset or finished.
    pub fn feed(
        &mut self,
        scratch: &mut Scratch,
        data: &[u8],
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<Outcome, ScanError> {
        scan::feed(self.database, &mut self.state, scratch, data, &mut on_match)
    }

    /// Ends the input, reports the matches that waited for that, and resets the stream.
    pub fn finish(
        &mut self,
        scratch: &mut Scratch,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<Outcome, ScanError> {
        scan::finish(self.database, &mut self.state, scratch, &mut on_match)
    }

    /// Starts again at offset 0, and reports nothing.
    pub fn reset(&mut self) {
        self.state.fill(0);
    }
}
