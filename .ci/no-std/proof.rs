//! Compiles only if no crate named below it needs `std`, whose panic handler would clash with this
//! one. As a static library it also compiles only if none needs an allocator, since it has none.
#![no_std]

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}
