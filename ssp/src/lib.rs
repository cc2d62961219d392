//! SSP and eSSP: note validators, recyclers and coin payouts.
#![no_std]
