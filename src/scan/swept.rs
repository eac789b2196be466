//! Brings the findings of a sweep into a scan, which may read the piece in several texts.

use crate::base::bits;
use crate::engine::sweep::{Findings, PAUSE};
use crate::report::{AcceptId, Event, Sink};
use std::ops::ControlFlow;

pub struct Swept<'a> {
    findings: &'a mut dyn Findings,
    /// The offset of the piece in the input.
    offset: u64,
    due: Option<(usize, AcceptId)>,
}

impl<'a> Swept<'a> {
    pub fn new(findings: &'a mut dyn Findings, offset: u64) -> Self {
        Self { due: findings.next(), findings, offset }
    }

    /// Queues the next finding, if it ends within the text.
    pub fn queue(&self, sink: &mut Sink<'_>) {
        if let Some((end, _)) = self.due {
            let position = self.offset + end as u64 - sink.text.base;
            if position <= sink.text.bytes.len() as u64 {
                sink.queue.push(position as usize, Event::Swept);
            }
        }
    }

    /// Reports the finding that was queued, and those after it up to `through` or the next event.
    #[inline(never)]
    pub fn report(&mut self, sink: &mut Sink<'_>, through: usize) -> ControlFlow<()> {
        // Reporting queues nothing.
        let last = sink.queue.first().map_or(through, |first| first.min(through));
        let shift = self.offset.wrapping_sub(sink.text.base) as usize;
        while let Some((end, accept)) = self.due.filter(|due| due.0.wrapping_add(shift) <= last) {
            if accept != PAUSE {
                sink.report(accept, end.wrapping_add(shift))?;
            }
            let (base, ready) = self.findings.ready();
            let (base, mut taken) = (base.wrapping_add(shift), 0);
            for found in ready {
                let position = base.wrapping_add(found.end as usize);
                if position > last {
                    break;
                }
                sink.report(found.accept, position)?;
                taken += 1;
            }
            if taken > 0 {
                self.findings.skip(taken);
            }
            self.due = self.findings.next();
        }
        self.queue(sink);
        ControlFlow::Continue(())
    }

    /// Keeps the rest, which end after a newline that the stream holds back.
    pub fn hold(&mut self, held: &mut [u8]) {
        while let Some((_, accept)) = self.due {
            bits::insert(held, accept.0);
            self.due = self.findings.next();
        }
    }
}

/// What [`Swept::hold`] has kept, as the findings in the newline.
pub struct Held<'a>(pub &'a mut [u8]);

impl Findings for Held<'_> {
    fn next(&mut self) -> Option<(usize, AcceptId)> {
        let accept = bits::next(self.0, 0)?;
        bits::remove(self.0, accept);
        Some((1, AcceptId(accept)))
    }
}
