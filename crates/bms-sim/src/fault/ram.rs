//! Telling a buffer in RAM from a constant, which a microcontroller keeps in flash.

/// How far from the present stack frame a buffer on the stack can be. It is the size of a test
/// thread's stack.
const STACK_SIZE: usize = 2 << 20;

/// Returns whether `buffer` is on the caller's stack. An empty one is never read, so it passes.
pub(crate) fn is_on_stack(buffer: &[u8]) -> bool {
    let marker = 0_u8;
    let here = core::hint::black_box(&raw const marker).addr();
    buffer.is_empty() || buffer.as_ptr().addr().abs_diff(here) < STACK_SIZE
}
