//! One long text on several threads, whatever the patterns.
//!
//! Literals need no state, so the *text* is shared out for them: [`Stretch`]es are searched side by
//! side. An automaton needs its state, so the *automata* are shared out: each [`Team`] runs its own
//! over all the hits. In each round the teams work through the stretches that the round before has
//! searched, while the next ones are searched. Then the caller reports, in order.

#![forbid(unsafe_code)]

mod memory;
mod stretch;
mod team;

use super::scanner::Scanner;
use crate::base::pool;
use crate::engine::literal::Hit;
use crate::scan::database::Header;
use memory::Memory;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use stretch::{Cursor, Reader, Stretch};
use team::Team;

/// A shorter text is scanned before the threads have triggered.
const LEAST_TEXT: usize = 128 << 10;
/// The stretches of a round. With more, the threads finish closer together, and need more memory.
const STRETCHES_PER_THREAD: usize = 8;
/// The rounds that may be searched ahead. All but the first fill the time that a slow team takes.
const ROUNDS_AHEAD: usize = 2;
/// There are stretches for those, for the teams' round, and for the parts of one with too many hits.
const ROUNDS: usize = ROUNDS_AHEAD + 2;
/// The reports of a round that take long enough to trigger the threads for more searches.
const MANY_REPORTS: usize = 4096;
/// The bounds of a stretch's length, which adapts to the density of hits.
const SHORTEST: usize = 4 << 10;
const LONGEST: usize = 256 << 10;

pub fn are_worthwhile(header: &Header, len: usize) -> bool {
    header.threads > 1
        && len >= LEAST_TEXT
        && !(header.literals.is_empty() && header.automata.is_empty())
}

/// The words of a scratch that [`scan`] needs.
pub fn scratch_words(header: &Header) -> usize {
    match are_worthwhile(header, usize::MAX) {
        true => {
            ROUNDS * round_len(header) * Stretch::words(header)
                + team_count(header) * Team::words(header)
                + Memory::words::<u8>(header.reports.mark_bytes())
        }
        false => 0,
    }
}

fn round_len(header: &Header) -> usize {
    STRETCHES_PER_THREAD * header.threads as usize
}

fn team_count(header: &Header) -> usize {
    header.automata.len().min(header.threads as usize)
}

enum Task<'t, 'a> {
    Run(&'t mut Team<'a>),
    Search(&'t mut Stretch<'a>),
    /// It is left for later if no team is running any more.
    SearchMeanwhile(&'t mut Stretch<'a>),
}

/// Does what [`Scanner::scan_in_chunks`] does.
pub fn scan(scanner: &mut Scanner<'_, '_>, memory: &mut [u64]) -> ControlFlow<()> {
    let (header, text) = (scanner.header, scanner.sink.text);
    let (memory, len, most) = (&mut Memory::new(memory), text.bytes.len(), round_len(header));
    let mut teams: Vec<_> =
        (0..team_count(header)).map(|index| Team::new(scanner, index, memory)).collect();
    let has_automata = team::hand_over(scanner);
    scanner.begin(len);
    let retired: &mut [u8] = memory.copy_of(scanner.sink.marks);

    let (mut unassigned, mut stretch_len) =
        (text.start, (len / (4 * most)).clamp(SHORTEST, LONGEST));
    let mut idle: Vec<_> =
        (0..ROUNDS * most).map(|_| Stretch::new(header, has_automata, memory)).collect();
    let mut stretches: Vec<Stretch<'_>> = Vec::with_capacity(idle.len());
    loop {
        let ready = stretch::ready(&stretches).min(most);
        while stretches.len() < ready + ROUNDS_AHEAD * most
            && unassigned < len
            && let Some(mut stretch) = idle.pop()
        {
            stretch.assign(unassigned..len.min(unassigned + stretch_len));
            unassigned = stretch.range.end;
            stretches.push(stretch);
        }
        if stretches.is_empty() {
            break;
        }
        let (round, later) = stretches.split_at_mut(ready);
        work_through(scanner, &mut teams, (round, later), retired)?;
        if let Some(fullest) = round.iter().map(Stretch::fullness).max_by(f32::total_cmp) {
            let factor = (0.5 / fullest).clamp(0.5, 2.0);
            stretch_len = ((stretch_len as f32 * factor) as usize).clamp(SHORTEST, LONGEST);
        }
        teams.iter_mut().for_each(Team::end_round);
        idle.extend(stretches.drain(..ready.saturating_sub(1)));
        if ready > 0 {
            match stretches[0].go_on(&mut idle) {
                Some(parts) => _ = stretches.splice(..0, parts),
                None => idle.push(stretches.remove(0)),
            }
        }
    }
    scanner.catch_up();
    teams.iter().for_each(|team| team.hand_back(scanner));
    ControlFlow::Continue(())
}

/// Runs the teams through a round and reports it, while later stretches are searched. `retired` is room
/// for a copy of the marks.
fn work_through<'a>(
    scanner: &mut Scanner<'_, '_>,
    teams: &mut [Team<'a>],
    (round, later): (&[Stretch<'a>], &mut [Stretch<'a>]),
    retired: &mut [u8],
) -> ControlFlow<()> {
    let (header, text) = (scanner.header, scanner.sink.text);
    let (tables, threads) = ((header, (scanner.image, scanner.cpu)), header.threads as usize);
    let (hits, end) = (&mut Cursor::new(Reader::Caller), round.last().map(Stretch::searched));
    let has_many = round.iter().map(Stretch::reports).sum::<usize>() > MANY_REPORTS;
    loop {
        retired.copy_from_slice(scanner.sink.marks);
        let input = (text, &*retired);
        let busy = teams.iter_mut().filter(|team| end.is_some_and(|end| !team.is_through(end)));
        let mut tasks = Vec::from_iter(busy.map(Task::Run));
        let running = AtomicUsize::new(tasks.len());
        for (index, stretch) in later.iter_mut().enumerate().filter(|it| !it.1.is_searched()) {
            let task = if index < round_len(header) { Task::Search } else { Task::SearchMeanwhile };
            tasks.push(task(stretch));
        }
        pool::for_each(threads, &mut tasks, |task| match task {
            Task::Run(team) => {
                team.run(tables, input, round);
                running.fetch_sub(1, Ordering::Relaxed);
            }
            Task::SearchMeanwhile(_) if running.load(Ordering::Relaxed) == 0 => {}
            Task::Search(stretch) | Task::SearchMeanwhile(stretch) => stretch.search(tables, input),
        });
        let Some(end) = end else { return ControlFlow::Continue(()) };
        let through = teams.iter().map(Team::through).fold(end, usize::min);
        let mut ahead = Vec::from_iter(later.iter_mut().filter(|it| has_many && !it.is_searched()));
        let search = |stretch: &mut &mut Stretch<'_>| stretch.search(tables, input);
        pool::beside(threads, (&mut ahead, search), || {
            report(scanner, teams, (round, hits), through)
        })?;
        if through == end {
            return ControlFlow::Continue(());
        }
    }
}

/// Merges the teams' matches with the hits and with the caller's own automata, up to a position.
fn report(
    scanner: &mut Scanner<'_, '_>,
    teams: &mut [Team<'_>],
    (round, hits): (&[Stretch<'_>], &mut Cursor),
    through: usize,
) -> ControlFlow<()> {
    let (literals, image) = (&scanner.header.literals, scanner.image);
    loop {
        let first =
            teams.iter_mut().filter_map(|team| Some((team.first()?, team))).min_by_key(|it| it.0);
        let first = first.filter(|&(position, _)| position <= through);
        let limit = first.as_ref().map_or(through, |first| first.0);
        loop {
            let (start, ahead) = hits.ahead(round);
            let plain = |hit: &Hit| {
                let position = start + hit.end();
                literals
                    .lasting_match(image, *hit)
                    .filter(|_| position <= limit)
                    .zip(Some(position))
            };
            hits.skip(ahead.len() - scanner.sink.emit_while(ahead, plain)?.len());
            let Some((position, hit)) = hits.next_through(round, limit) else { break };
            if literals.adopt(image, hit, scanner.sink.marks) {
                scanner.handle(hit, position, None)?;
            }
        }
        scanner.drain(limit)?;
        match first {
            Some((position, team)) => scanner.sink.deliver(team.take_first(), position)?,
            None => return ControlFlow::Continue(()),
        }
    }
}
