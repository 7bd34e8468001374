//! What `bms watch` draws.

use bms_core::{Reading, Reason, Voltage};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Paragraph, Wrap};

use crate::monitor::Sample;
use crate::read::{bleeding, list, show};
use crate::session::LinkTotals;

/// The narrowest cell that has its number, its voltage and a bar.
const WIDE: usize = 19;
/// The bars span at least this many microvolts, so that noise does not look like imbalance.
const LEAST_SPAN: i64 = 20_000;

#[derive(Default)]
pub struct View {
    title: String,
    sample: Sample,
    /// Its lowest and highest valid cell, each with its number. Every bar of every frame needs them.
    extremes: Option<[(Voltage, usize); 2]>,
    readings: u64,
    link_errors: u64,
    pub link: LinkTotals,
    /// The first row of cells that is shown.
    pub scroll: usize,
}

impl View {
    pub fn new(title: String) -> Self {
        Self { title, ..Self::default() }
    }

    pub fn add(&mut self, sample: Sample) {
        let is_cut = sample
            .invalid()
            .iter()
            .any(|why| matches!(why.reason(), Reason::NoResponse | Reason::Checksum));
        self.link_errors += u64::from(is_cut || sample.error.is_some());
        let valid = sample.cells.iter().zip(1..).filter_map(|(cell, at)| Some((cell.ok()?, at)));
        self.extremes = valid.clone().min().zip(valid.max()).map(Into::into);
        (self.sample, self.readings) = (sample, self.readings + 1);
    }

    /// Old values must not stay on the screen.
    pub fn lose(&mut self, error: String) {
        self.add(self.sample.lost(error));
    }

    pub fn is_well(&self) -> bool {
        self.readings == 0 || self.sample.is_well()
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        let [head, cells, foot] =
            Layout::vertical([Constraint::Length(2), Constraint::Fill(1), Constraint::Length(8)])
                .areas(frame.area());
        frame.render_widget(
            Paragraph::new(vec![self.title.clone().bold().into(), self.summary().into()]),
            head,
        );
        self.draw_cells(frame, cells);
        self.draw_state(frame, foot);
    }

    fn summary(&self) -> String {
        let Some([(low, lowest), (high, highest)]) = self.extremes else {
            return if self.readings == 0 { "connecting" } else { "no valid cell" }.into();
        };
        let sum = self
            .sample
            .cells
            .iter()
            .try_fold(0.0, |sum, cell| cell.map(|cell| sum + f64::from(cell.as_microvolts())));
        let sum = sum.map_or("some cells invalid".into(), |sum| format!("sum {:.2} V", sum / 1e6));
        let spread = f64::from((high - low).as_microvolts()) / 1e3;
        format!(
            "min {low:.3} (#{lowest})  max {high:.3} (#{highest})  spread {spread:.1} mV  {sum}"
        )
    }

    fn draw_cells(&mut self, frame: &mut Frame<'_>, area: Rect) {
        let (width, height) =
            (usize::from(area.width), usize::from(area.height.saturating_sub(1)).max(1));
        let columns = self.sample.cells.len().div_ceil(height).max(1);
        let is_wide = columns * WIDE <= width;
        let rows = if is_wide {
            self.wide_rows(columns, width / columns)
        } else {
            self.narrow_rows(width)
        };
        self.scroll = self.scroll.min(rows.len().saturating_sub(height));
        let title = match (is_wide, rows.len() > height) {
            (true, _) => "Cells; the bars run from the lowest to the highest, and * bleeds ",
            (false, false) => "Cells, in mV above the lowest; underlined ones bleed ",
            (false, true) => "Cells, in mV above the lowest; ↑ and ↓ scroll ",
        };
        let block = Block::new().borders(Borders::TOP).title(title);
        frame
            .render_widget(Paragraph::new(rows).scroll((self.scroll as u16, 0)).block(block), area);
    }

    /// A cell's microvolts above the lowest, and its place among `steps`, from 1.
    fn height_of(&self, cell: Reading<Voltage>, steps: usize) -> Option<(i64, usize)> {
        let [low, high] = self.extremes?.map(|(cell, _)| i64::from(cell.as_microvolts()));
        let above = i64::from(cell.ok()?.as_microvolts()) - low;
        Some((above, 1 + (above * (steps as i64 - 1) / (high - low).max(LEAST_SPAN)) as usize))
    }

    fn bleeds(&self, index: usize) -> bool {
        self.sample.balancing.as_ref().is_some_and(|cells| cells.contains(&index))
    }

    fn style_of(&self, index: usize) -> Style {
        match self.extremes {
            _ if self.sample.cells[index].is_err() => Style::new().red(),
            Some([(_, lowest), _]) if lowest == index + 1 => Style::new().cyan(),
            Some([_, (_, highest)]) if highest == index + 1 => Style::new().yellow(),
            _ => Style::new().green(),
        }
    }

    fn wide_rows(&self, columns: usize, width: usize) -> Vec<Line<'static>> {
        let (cells, room) = (&self.sample.cells, width - 14);
        let count = cells.len().div_ceil(columns);
        let spans = |index: usize| {
            let (voltage, bar) = match (cells[index], self.height_of(cells[index], 8 * room)) {
                (Ok(cell), Some((_, eighths))) => {
                    let rest = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8];
                    (
                        format!("{:.4}", f64::from(cell.as_microvolts()) / 1e6),
                        "█".repeat(eighths / 8) + rest,
                    )
                }
                (cell, _) => {
                    ("-".into(), cell.err().map(|why| why.reason().to_string()).unwrap_or_default())
                }
            };
            let mark = if self.bleeds(index) { '*' } else { ' ' };
            [
                format!("{:3} {voltage:>7}{mark}", index + 1).into(),
                Span::styled(format!("{bar:room$.room$}  "), self.style_of(index)),
            ]
        };
        (0..count).map(|row| (row..cells.len()).step_by(count).flat_map(spans).collect()).collect()
    }

    fn narrow_rows(&self, width: usize) -> Vec<Line<'static>> {
        let (cells, each) = (&self.sample.cells, (width.saturating_sub(4) / 4).clamp(1, 18));
        let span = |index: usize| {
            let text =
                match self.height_of(cells[index], 8).map(|(above, step)| (above / 1_000, step)) {
                    Some((1_000.., _)) => "█>1V".into(),
                    Some((millivolts, step)) => format!(
                        "{}{millivolts:<3}",
                        ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][step - 1]
                    ),
                    None => "?   ".into(),
                };
            Span::styled(
                text,
                if self.bleeds(index) {
                    self.style_of(index).underlined()
                } else {
                    self.style_of(index)
                },
            )
        };
        let row = |first: usize| {
            [format!("{:3} ", first + 1).dim()]
                .into_iter()
                .chain((first..cells.len().min(first + each)).map(span))
                .collect()
        };
        (0..cells.len()).step_by(each).map(row).collect()
    }

    fn temperatures(&self, width: usize) -> String {
        let all = &self.sample.temperatures;
        let each =
            list(Some(all.iter().map(|(name, sensor)| format!("{name} {}", show(*sensor, 1)))));
        let valid = || all.iter().filter_map(|(name, sensor)| Some((sensor.ok()?, name)));
        let invalid = all.len() - valid().count();
        match valid().min().zip(valid().max()) {
            _ if each.chars().count() <= width => each,
            Some(((low, coldest), (high, hottest))) => {
                format!(
                    "{low:.1} ({coldest}) to {high:.1} ({hottest}), {invalid} of {} invalid",
                    all.len()
                )
            }
            None => "all invalid".into(),
        }
    }

    fn draw_state(&self, frame: &mut Frame<'_>, area: Rect) {
        let (sample, alarm) =
            (&self.sample, |is: bool| if is { Style::new().red().bold() } else { Style::new() });
        let current =
            sample.current.map_or("not measured by this chip".into(), |current| show(current, 3));
        let fets = sample.fets.map(|fets| format!("; FETs: {fets}")).unwrap_or_default();
        let has_faults = sample.faults.as_ref().is_some_and(|faults| !faults.is_empty());
        let line = |name: &str, text: String, style| {
            Line::from(vec![format!("{name:10}").dim(), Span::styled(text, style)])
        };
        let LinkTotals { bus_errors, no_responses, checksum_errors, retries } = self.link;
        let link = format!(
            "bus errors {bus_errors}, no response {no_responses}, bad checksums {checksum_errors}, \
             retries {retries}"
        );
        let lines = vec![
            line(
                "sensors",
                self.temperatures(usize::from(area.width).saturating_sub(10)),
                alarm(false),
            ),
            line("current", current + &fets, alarm(false)),
            line("balancing", list(bleeding(sample)), alarm(false)),
            line("faults", list(sample.faults.as_ref()), alarm(has_faults)),
            line("link", link, alarm(false)),
        ];
        let title =
            format!("{} readings, {} with a link error; q quits ", self.readings, self.link_errors);
        let block = Block::new().borders(Borders::TOP).title(title);
        let [state, problems] =
            Layout::vertical([Constraint::Length(6), Constraint::Fill(1)]).areas(area);
        frame.render_widget(Paragraph::new(lines).block(block), state);
        let text = Paragraph::new(sample.problems().join("; ")).style(alarm(true));
        frame.render_widget(text.wrap(Wrap { trim: true }), problems);
    }
}

#[cfg(test)]
mod tests {
    use bms_core::Invalid;
    use ratatui::{Terminal, backend::TestBackend};

    use super::*;

    fn screen(view: &mut View, width: u16, height: u16) -> String {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| view.draw(frame)).unwrap();
        terminal.backend().to_string()
    }

    fn view(count: i32) -> View {
        let mut view = View::new("pack".into());
        let cells = (0..count).map(|cell| Ok(Voltage::from_millivolts(3_600 + cell))).collect();
        view.add(Sample {
            cells,
            balancing: Some(vec![2]),
            faults: Some(vec![]),
            ..Sample::default()
        });
        view
    }

    #[test]
    fn every_one_of_216_cells_has_a_bar_in_80_by_24() {
        let mut view = view(216);
        view.sample.cells[100] = Err(Invalid::new(5, Reason::Checksum));
        let text = screen(&mut view, 80, 24);
        assert_eq!(text.chars().filter(|each| ('▁'..='█').contains(each)).count(), 215, "{text}");
        assert!(
            ["█215", "?", "spread 215.0 mV", "device 6"].iter().all(|part| text.contains(part)),
            "{text}"
        );
    }

    #[test]
    fn a_lost_link_takes_the_values_off_the_screen() {
        let mut view = view(16);
        assert!(screen(&mut view, 80, 24).contains("  3  3.6020*█"));
        view.lose("unplugged".into());
        let text = screen(&mut view, 80, 24);
        assert!(
            !text.contains("3.6")
                && text.contains("unplugged")
                && text.contains("1 with a link error"),
            "{text}"
        );
    }

    #[test]
    fn errors_that_a_retry_has_hidden_are_shown() {
        let link = LinkTotals { checksum_errors: 7, retries: 9, ..LinkTotals::default() };
        let text = screen(&mut View { link, ..view(16) }, 80, 24);
        assert!(
            text.contains("0 with a link error") && text.contains("bad checksums 7, retries 9")
        );
    }

    #[test]
    fn any_size_is_drawn_and_the_rest_scrolls() {
        for (count, width, height) in
            [(0, 80, 24), (1, 1, 1), (18, 19, 40), (576, 5, 9), (576, 300, 90)]
        {
            assert_eq!(
                screen(&mut view(count), width, height).lines().count(),
                usize::from(height)
            );
        }
        let mut view = View { scroll: 99, ..view(576) };
        assert!(screen(&mut view, 80, 24).contains("█575"));
    }
}
