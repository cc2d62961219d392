//! The specifications' messages, properties of the codec, and each host against its simulator.

mod credits;
mod interface;
mod properties;
mod spec;
