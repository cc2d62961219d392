//! A ccTalk host that takes coins from one acceptor.
#![no_std]
#![no_main]

use core::hint::black_box;

use static_cell::StaticCell;
use vendwire_cctalk::host::{Config, Kind, Peripheral};
use vendwire_cctalk::payment::{AsPayment, CashAcceptor};

/// One device, and frames of up to 32 bytes.
type Host = vendwire_cctalk::Host<1, 32>;

#[cortex_m_rt::entry]
fn main() -> ! {
    let host = start();
    host.enable();
    vendwire_bare_metal::run(host, |_, event| _ = black_box(event.as_payment()))
}

// Not inlined, so that the stack it needs is free again afterwards.
#[inline(never)]
fn start() -> &'static mut Host {
    static HOST: StaticCell<Host> = StaticCell::new();
    let Ok(config) = Config::default().with(Peripheral::new(Kind::CoinAcceptor)) else { panic!() };
    HOST.init_with(|| Host::new(config))
}
