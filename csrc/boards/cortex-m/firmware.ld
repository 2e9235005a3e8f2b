/* Flash holds the firmware, two model slots and the log. The Makefile defines the sizes. */
ENTRY(reset)

MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = firmware_kib * 1K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_kib * 1K
}

slots_start = firmware_kib * 1K;
/* Clips take what the firmware leaves of its region. */
spare_end = slots_start;
log_start = slots_start + 2 * slot_kib * 1K;
log_end = flash_kib * 1K;
ASSERT(log_start + 4K <= log_end, "The slots leave no room for the log.")

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(8); } > FLASH
    /* The stack comes first, so that it overflows into a fault and not into data. */
    .stack (NOLOAD) : { stack_bottom = .; . += stack_bytes; . = ALIGN(8); stack_top = .; } > RAM
    .data : { data_start = .; *(.data*) . = ALIGN(8); data_end = .; } > RAM AT > FLASH
    data_load = LOADADDR(.data);
    code_end = data_load + SIZEOF(.data);
    .bss (NOLOAD) : { bss_start = .; *(.bss*) *(COMMON) bss_end = .; } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}
