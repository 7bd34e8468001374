use tmux1208::Address;

pub fn prove() {
    functions!(ltc6820: spi_mode straps);
    functions!(ltc6820::Link: monitors slave with_cable max_clock_hz setup_ns hold_ns gap_ns);
    functions!(ltc6820::Bias: new design rb1 rb2 microamps threshold amplitude);
    functions!(tmux1208: settling_time);
    functions!(tmux1208::Channel: index from_index levels);
    functions!(tmux1208::Pair: index from_index levels);
}
