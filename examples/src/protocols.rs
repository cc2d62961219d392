//! The protocols of this workspace: one module and one cargo feature each.

#[cfg(feature = "azkoyen")]
mod azkoyen;
#[cfg(feature = "bvcm")]
mod bvcm;
#[cfg(feature = "ccnet")]
mod ccnet;
#[cfg(feature = "cctalk")]
mod cctalk;
#[cfg(feature = "home-bus")]
mod home_bus;
#[cfg(feature = "lms")]
mod lms;
#[cfg(feature = "mdb")]
mod mdb;
#[cfg(feature = "modbus-board")]
mod modbus_board;
#[cfg(feature = "picobridge")]
mod picobridge;
#[cfg(feature = "pos-gateway")]
mod pos_gateway;
#[cfg(feature = "smartsale")]
mod smartsale;
#[cfg(feature = "sps2mdb")]
mod sps2mdb;
#[cfg(feature = "ssp")]
mod ssp;
#[cfg(feature = "sube")]
mod sube;
#[cfg(feature = "vtk")]
mod vtk;
#[cfg(feature = "zvt")]
mod zvt;

use crate::Protocol;

/// Every protocol that was compiled in.
pub static ALL: &[&dyn Protocol] = &[
    #[cfg(feature = "cctalk")]
    &cctalk::Registration,
    #[cfg(feature = "azkoyen")]
    &azkoyen::Registration,
    #[cfg(feature = "mdb")]
    &mdb::Registration,
    #[cfg(feature = "ssp")]
    &ssp::Registration,
    #[cfg(feature = "ccnet")]
    &ccnet::Registration,
    #[cfg(feature = "picobridge")]
    &picobridge::Registration,
    #[cfg(feature = "sps2mdb")]
    &sps2mdb::Registration,
    #[cfg(feature = "modbus-board")]
    &modbus_board::Registration,
    #[cfg(feature = "bvcm")]
    &bvcm::Registration,
    #[cfg(feature = "zvt")]
    &zvt::Registration,
    #[cfg(feature = "vtk")]
    &vtk::Registration,
    #[cfg(feature = "smartsale")]
    &smartsale::Registration,
    #[cfg(feature = "pos-gateway")]
    &pos_gateway::Registration,
    #[cfg(feature = "home-bus")]
    &home_bus::Registration,
    #[cfg(feature = "lms")]
    &lms::Registration,
    #[cfg(feature = "sube")]
    &sube::Registration,
];
