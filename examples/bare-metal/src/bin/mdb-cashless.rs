//! A card reader on an MDB bus.
#![no_std]
#![no_main]

use core::hint::black_box;

use static_cell::StaticCell;
use vendwire_mdb::device::Cashless;
use vendwire_mdb::device::cashless::{Config, Event};

#[cortex_m_rt::entry]
fn main() -> ! {
    vendwire_bare_metal::run(start(), |reader, event| {
        let balance: u32 = black_box(500);
        let _ = match event {
            Event::Enabled => reader.begin_session(Some(balance)),
            Event::VendRequested { price, .. } if price <= balance => reader.approve(),
            Event::VendRequested { .. } => reader.deny(),
            Event::VendFailed { .. } => reader.refunded(true),
            other => Ok(_ = black_box(other)),
        };
    })
}

// Not inlined, so that the stack it needs is free again afterwards.
#[inline(never)]
fn start() -> &'static mut Cashless {
    static READER: StaticCell<Cashless> = StaticCell::new();
    READER.init_with(|| Cashless::new(Config::default()))
}
