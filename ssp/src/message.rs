//! Commands, replies and the events in a poll's reply.
//!
//! A command shows its own layout by its length. Events do not, so they are read in a [`Dialect`].

mod codes;
mod dialect;
mod event;
mod money;
mod reply;
mod request;
mod setup;

pub use codes::*;
pub use dialect::Dialect;
pub(crate) use dialect::Shape;
pub use event::{Events, PollEvent};
pub use money::{Country, Denomination, Level, Levels, Minimum, Money, Part, Progress, Worth};
pub use reply::{BuildRevision, NoteCounters, Positions, Reason, Reply};
pub use request::{Clock, Extension, FileHeader, Request};
pub use setup::{
    ChannelValues, CoinAcceptorSetup, HopperSetup, Identity, MAX_CHANNELS, Reteach, Setup,
    SingleHopperSetup, ValidatorSetup,
};
