//! Tests of the public interface, one module a topic.

#[cfg(any(feature = "sim", feature = "std", feature = "embedded-io"))]
mod puppet;
#[cfg(feature = "sim")]
mod sim_line;
#[cfg(feature = "sim")]
mod sim_pair;
#[cfg(feature = "sim")]
mod sim_stream;
#[cfg(feature = "std")]
mod transport_driver;
#[cfg(feature = "embedded-io")]
mod transport_embedded;
#[cfg(all(feature = "serial", unix))]
mod transport_serial;
#[cfg(feature = "std")]
mod transport_tcp;
#[cfg(feature = "tokio")]
mod transport_tokio;
