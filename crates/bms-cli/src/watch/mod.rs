//! `bms watch`: the terminal, and the thread that measures.

mod view;

use std::io::{self, IsTerminal};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, TryRecvError};
use std::thread;
use std::time::Duration;

use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};

use crate::board::Board;
use crate::failure::{Failure, Outcome, failed, usage};
use crate::monitor::Sample;
use crate::session::{LinkTotals, Session};
use view::View;

pub fn run(board: Board, interval: Duration) -> Outcome<bool> {
    if !io::stdout().is_terminal() {
        return Err(usage(
            "`watch` needs a terminal: for a log, use `bms read --interval 1 --format csv`",
        ));
    }
    let mut view = View::new(board.title());
    let ((sender, samples), (go_on, stop)) = (mpsc::channel(), mpsc::channel::<()>());
    // A reading can take seconds, and the keys must not wait for it.
    let reader = thread::spawn(move || {
        let mut session = Session::new(board);
        while sender.send((session.sample(), session.link)).is_ok()
            && stop.recv_timeout(interval) == Err(RecvTimeoutError::Timeout)
        {}
    });
    let is_killed = crate::signals::catch()?;

    // This also restores the terminal on a panic.
    let shown = ratatui::try_init().map_err(Failure::from).and_then(|terminal| {
        // Its `drop` panics when the terminal has closed.
        let mut terminal = ManuallyDrop::new(terminal);
        let shown = show(&mut terminal, &mut view, &samples, &is_killed);
        _ = terminal.show_cursor();
        shown
    });
    _ = ratatui::try_restore();
    // The reading that is under way ends first, so that no frame is cut short.
    drop((go_on, samples));
    _ = reader.join();
    shown.map(|()| view.is_well())
}

/// Reads the keys on a thread that can be left behind: on a closed terminal, the read never returns.
fn read_events() -> Receiver<io::Result<Event>> {
    let (sender, events) = mpsc::sync_channel(0);
    thread::spawn(move || while sender.send(event::read()).is_ok() {});
    events
}

fn show(
    terminal: &mut DefaultTerminal,
    view: &mut View,
    samples: &Receiver<(Outcome<Sample>, LinkTotals)>,
    is_killed: &AtomicBool,
) -> Outcome {
    let events = read_events();
    while !is_killed.load(Ordering::Relaxed) && io::stdout().is_terminal() {
        // A thousand, so that a fast simulator leaves time for the keys.
        for _ in 0..1_000 {
            match samples.try_recv().inspect(|&(_, link)| view.link = link) {
                Ok((Err(Failure::Failed(error)), _)) => view.lose(error),
                Ok((sample, _)) => view.add(sample?),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return Err(failed("the readings have stopped")),
            }
        }
        terminal.draw(|frame| view.draw(frame))?;
        let key = match events.recv_timeout(Duration::from_millis(100)) {
            Ok(Ok(Event::Key(key))) => key,
            Ok(Err(error)) => return Err(failed(format!("cannot read the keys: {error}"))),
            _ => continue,
        };
        match key.code {
            KeyCode::Char('q' | 'Q') | KeyCode::Esc => break,
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => break,
            KeyCode::Down | KeyCode::PageDown => view.scroll += 1,
            KeyCode::Up | KeyCode::PageUp => view.scroll = view.scroll.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}
