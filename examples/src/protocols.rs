//! The protocols of this workspace: one module and one cargo feature each.

use crate::Protocol;

/// Every protocol that was compiled in.
pub static ALL: &[&dyn Protocol] = &[];
