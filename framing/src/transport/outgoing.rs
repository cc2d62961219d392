//! The way from a machine to the wire, by way of the application's checkpoint.

use std::borrow::ToOwned;
use std::boxed::Box;
use std::io;
use std::vec::Vec;

use super::Error;
use crate::{Instant, Machine, Transmit};

type Checkpoint<M> = Box<dyn FnMut(&M) -> io::Result<()> + Send>;

/// Holds a copy of the frame, since the checkpoint cannot see a machine that is still lending it.
pub(super) struct Outgoing<M> {
    pub(super) frame: Vec<u8>,
    pub(super) checkpoint: Option<Checkpoint<M>>,
}

impl<M: Machine<Word = u8>> Outgoing<M> {
    pub(super) fn new() -> Self {
        Self { frame: Vec::new(), checkpoint: None }
    }

    /// What `machine` wants done next, once its checkpoint is stored.
    pub(super) fn poll(
        &mut self,
        machine: &mut M,
        now: Instant,
    ) -> Result<Option<Transmit<'_, u8>>, Error> {
        let transmit = match machine.poll_transmit(now) {
            None => return Ok(None),
            Some(Transmit::Data(frame)) => {
                frame.clone_into(&mut self.frame);
                Transmit::Data(&self.frame)
            }
            Some(Transmit::Break(span)) => Transmit::Break(span),
            Some(Transmit::Baud(baud)) => return Ok(Some(Transmit::Baud(baud))),
            Some(Transmit::Close) => return Ok(Some(Transmit::Close)),
        };
        if let Some(checkpoint) = &mut self.checkpoint {
            checkpoint(machine).map_err(Error::Checkpoint)?;
        }
        Ok(Some(transmit))
    }
}
