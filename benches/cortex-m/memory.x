/* QEMU's `microbit`: a Cortex-M0. The last 80K of its flash hold the trace. */
MEMORY {
  FLASH : ORIGIN = 0x00000000, LENGTH = 176K
  RAM   : ORIGIN = 0x20000000, LENGTH = 16K
}
