//! The bench tool, on a toy protocol and on every registered one.

mod decode;
mod log;
#[cfg(unix)]
mod registered;
#[cfg(all(unix, feature = "picobridge"))]
mod serve;
#[cfg(unix)]
mod session;
mod soak;
mod tool;
mod toy;
