//! One long text on several threads, whatever the patterns.
//!
//! Literals need no state, so the *text* is shared out for them: [`Stretch`]es are searched side by
//! side. An automaton needs its state, so the *automata* are shared out: each [`Team`] runs its own
//! over all the hits. In each round the teams work through the stretches that the round before has
//! searched, while the next ones are searched. Between rounds the caller reports, in order.

#![forbid(unsafe_code)]

mod memory;
mod stretch;
mod team;

use super::scanner::Scanner;
use crate::database::Header;
use crate::engine::literal::Action;
use crate::pool;
use memory::Memory;
use std::ops::ControlFlow;
use stretch::Stretch;
use team::Team;

/// A shorter text is scanned before the threads have woken.
const LEAST_TEXT: usize = 128 << 10;
/// The stretches of a round. With more, the threads finish closer together, and need more memory.
const STRETCHES_PER_THREAD: usize = 8;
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
            2 * round_len(header) * Stretch::words(header)
                + team_count(header) * Team::words(header)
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
}

/// Does what [`Scanner::scan_in_chunks`] does.
pub fn scan(scanner: &mut Scanner<'_, '_>, memory: &mut [u64]) -> ControlFlow<()> {
    let (header, machine, text) = (scanner.header, (scanner.image, scanner.cpu), scanner.sink.text);
    let (memory, len, most) = (&mut Memory::new(memory), text.bytes.len(), round_len(header));
    let mut teams: Vec<_> =
        (0..team_count(header)).map(|index| Team::new(scanner, index, memory)).collect();
    let has_automata = team::hand_over(scanner);
    scanner.begin(len);

    let (mut unassigned, mut stretch_len) =
        (text.start, (len / (4 * most)).clamp(SHORTEST, LONGEST));
    let mut idle: Vec<_> = (0..2 * most).map(|_| Stretch::new(header, memory)).collect();
    let mut stretches: Vec<Stretch<'_>> = Vec::with_capacity(idle.len());
    loop {
        let ready = stretch::ready(&stretches).min(most);
        while stretches.len() < ready + most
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
        let (mut hits, end) = (stretch::Cursor::default(), round.last().map(Stretch::searched));
        loop {
            let busy = teams.iter_mut().filter(|team| end.is_some_and(|end| !team.is_through(end)));
            let unsearched = later.iter_mut().filter(|stretch| !stretch.is_searched());
            let tasks =
                &mut Vec::from_iter(busy.map(Task::Run).chain(unsearched.map(Task::Search)));
            let (marks, round) = (&*scanner.sink.marks, &*round);
            pool::for_each(header.threads as usize, tasks, |task| match task {
                Task::Run(team) => team.run((header, machine), (text, marks), round),
                Task::Search(stretch) => stretch.search((header, machine), (text, marks)),
            });
            let Some(end) = end else { break };
            let through = teams.iter().map(Team::through).fold(end, usize::min);
            report((scanner, has_automata), &mut teams, (round, &mut hits), through)?;
            if through == end {
                break;
            }
        }
        if let Some(fullest) = round.iter().map(Stretch::fullness).max_by(f32::total_cmp) {
            let factor = (0.5 / fullest).clamp(0.5, 2.0);
            stretch_len = ((stretch_len as f32 * factor) as usize).clamp(SHORTEST, LONGEST);
        }
        teams.iter_mut().for_each(Team::end_round);
        let is_unfinished = round.last_mut().is_some_and(Stretch::go_on);
        idle.extend(stretches.drain(..ready - usize::from(is_unfinished)));
    }
    scanner.catch_up();
    teams.iter().for_each(|team| team.hand_back(scanner));
    ControlFlow::Continue(())
}

/// Merges the teams' matches with the hits and with the caller's own automata, up to a position.
fn report(
    (scanner, has_automata): (&mut Scanner<'_, '_>, bool),
    teams: &mut [Team<'_>],
    (round, hits): (&[Stretch<'_>], &mut stretch::Cursor),
    through: usize,
) -> ControlFlow<()> {
    let (literals, image) = (&scanner.header.literals, scanner.image);
    loop {
        let first =
            teams.iter_mut().filter_map(|team| Some((team.first()?, team))).min_by_key(|it| it.0);
        let first = first.filter(|&(position, _)| position <= through);
        let limit = first.as_ref().map_or(through, |first| first.0);
        loop {
            if !has_automata {
                hits.skip_wakes(round);
            }
            let Some((position, hit)) = hits.next_through(round, limit) else { break };
            let is_idle = !has_automata && matches!(literals.action(image, hit), Action::Wake(_));
            if !is_idle && literals.adopt(image, hit, scanner.sink.marks) {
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
