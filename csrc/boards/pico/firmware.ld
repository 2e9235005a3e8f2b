/* Flash holds the second boot stage, the runtime, the factory model, two model slots and the log.
 * The runtime runs from RAM, and models where they lie. The Makefile defines the sizes. */
ENTRY(boot)

MEMORY {
    FLASH (rx) : ORIGIN = 0x10000000, LENGTH = firmware_kib * 1K - 4K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_kib * 1K
}

slots_start = ORIGIN(FLASH) + firmware_kib * 1K;
/* Clips take what the firmware leaves of its region. */
spare_end = slots_start - 4K;
/* The last sector before the slots says whose models they hold. No UF2 file reaches it. */
owner_start = spare_end;
log_start = slots_start + 2 * slot_kib * 1K;
log_end = ORIGIN(FLASH) + flash_kib * 1K;
ASSERT(log_start + 8K <= log_end, "The slots leave no room for the log.")
ASSERT(firmware_kib % 4 == 0 && slot_kib % 4 == 0, "Sizes must be whole sectors of 4 KiB.")

SECTIONS {
    /* The last word is for the checksum, which uf2.c adds. */
    .boot : { KEEP(*(.boot)) . = 252; LONG(0) } > FLASH
    /* The stack comes first, so that it overflows into a fault and not into data. */
    .stack (NOLOAD) : { stack_bottom = .; . += stack_bytes; . = ALIGN(256); stack_top = .; } > RAM
    .runtime : {
        runtime_start = .;
        KEEP(*(.vectors))
        EXCLUDE_FILE(*factory.o) *(.text* .rodata*)
        . = ALIGN(8);
        runtime_end = .;
    } > RAM AT > FLASH
    runtime_load = LOADADDR(.runtime);
    .data : { data_start = .; *(.data*) . = ALIGN(8); data_end = .; } > RAM AT > FLASH
    data_load = LOADADDR(.data);
    .bss (NOLOAD) : { bss_start = .; *(.bss*) *(COMMON) bss_end = .; } > RAM AT > RAM
    .factory : { *(.text* .rodata*) } > FLASH
    code_end = LOADADDR(.factory) + SIZEOF(.factory);
    /DISCARD/ : { *(.ARM.exidx*) }
}
