//! The protocols of this workspace: one module and one cargo feature each.

#[cfg(feature = "azkoyen")]
mod azkoyen;
#[cfg(feature = "cctalk")]
mod cctalk;
#[cfg(feature = "zvt")]
mod zvt;

use crate::Protocol;

/// Every protocol that was compiled in.
pub static ALL: &[&dyn Protocol] = &[
    #[cfg(feature = "cctalk")]
    &cctalk::Registration,
    #[cfg(feature = "azkoyen")]
    &azkoyen::Registration,
    #[cfg(feature = "zvt")]
    &zvt::Registration,
];
