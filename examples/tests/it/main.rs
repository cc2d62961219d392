//! The bench tool, on a toy protocol and on every registered one.

#[cfg(all(unix, feature = "ccnet", feature = "cctalk", feature = "mdb", feature = "ssp"))]
mod any_acceptor;
mod decode;
mod log;
#[cfg(all(unix, feature = "picobridge"))]
mod picobridge;
#[cfg(unix)]
mod registered;
#[cfg(unix)]
mod session;
mod soak;
mod tool;
mod toy;
